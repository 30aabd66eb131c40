import { type Installer, LAUNCHER } from "./installer.ts"

/**
 * Given the installer's directory, then each file's hash and path. It prints `sound`, or the first
 * file that is not. Node.js itself is left out: if this runs at all, that is taken to be whole.
 */
const CHECK = `const [top, ...parts] = process.argv.slice(1)
const hash = (path) => { try { return require("crypto").hash("sha256", require("fs").readFileSync(path)) } catch {} }
const damaged = parts.find((part) => hash(top + "/" + part.slice(65)) !== part.slice(0, 64))
console.log(damaged ? "damaged " + damaged.slice(65) : "sound")`

/** Plain `sh`, with no other program unless the medium forbids running its files. */
export function launcherFor({ name, parts }: Installer): Uint8Array {
  const listing = [...parts]
    .filter(([path]) => path !== "node")
    .map(([path, { hash }]) => `    '${hash} ${path}'`)
  return Buffer.from(`#!/bin/sh
# The installer of this peipkg medium. If it cannot be run directly, use: sh ${LAUNCHER}
self=$0
[ -L "$self" ] && self=$(PATH=\${PATH:+$PATH:}/usr/bin:/bin readlink -f -- "$self")
case $self in */*) medium=\${self%/*} ;; *) medium=. ;; esac
medium=$(CDPATH= cd -- "$medium" && pwd) || exit 1
from=$medium/installer/${name}
unset NODE_OPTIONS NODE_PATH

damaged() {
  echo "error [medium-damaged]: the medium's installer/${name}/$1" >&2
  echo "Write the medium again, with \\\`peipkg media create\\\`." >&2
  exit 1
}
# Whether the installer in $1 runs here. This finds damage; it is no defence against tampering.
runs() {
  verdict=$("$1/node" -e '${CHECK}' "$1" \\
${listing.join(" \\\n")} 2>/dev/null)
  case $verdict in damaged*) damaged "\${verdict#damaged } is missing or damaged" ;; esac
  [ "$verdict" = sound ]
}

[ -f "$from/node" ] || damaged "node is missing"
# Node.js loads no module from a path with a backslash.
case $from in *\\\\*) ;; *) runs "$from" && exec "$from/node" "$from/usb.cjs" "$medium" "$@" ;; esac

# FAT keeps no modes, and media are often mounted noexec: run a copy.
PATH=\${PATH:+$PATH:}/usr/bin:/bin
for place in "\${TMPDIR:-/tmp}" /run /dev/shm /var/tmp; do
  copy=$(mktemp -d "$place/peipkg-usb.XXXXXX" 2>/dev/null) || continue
  trap 'rm -rf "$copy"' EXIT
  trap : INT TERM HUP
  if cp -R "$from/." "$copy" && chmod -R u+rwx "$copy" && runs "$copy"; then
    "$copy/node" "$copy/usb.cjs" "$medium" "$@"
    exit
  fi
  rm -rf "$copy"
done
damaged "node is damaged, or does not run here. It needs ${process.arch} Linux with glibc and libstdc++."
`)
}
