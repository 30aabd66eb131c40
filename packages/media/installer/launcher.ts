import { machine } from "node:os"
import { directoryOf, INCLUDED, LAUNCHER, LIBRARIES, LISTING, LOADER } from "./layout.ts"

/**
 * Given the installer's directory and name, it prints `sound`, or the first file that is not.
 * Node.js itself is left out: if this runs at all, that is taken to be whole.
 */
const CHECK = `const [top, name] = process.argv.slice(1)
const read = (path) => { try { return require("fs").readFileSync(top + "/" + path) } catch { return "" } }
const hash = (path) => require("crypto").hash("sha256", read(path))
const lines = [name.padEnd(66) + "${LISTING}", ...(String(read("${LISTING}")).match(/.+/g) ?? [])]
const parts = lines.map((line) => line.split(/ +/)).filter(([, path]) => !/^(node$|${INCLUDED}[/])/.test(path))
const damaged = parts.find(([listed, path]) => !hash(path).startsWith(listed))
console.log(damaged ? "damaged " + damaged[1] : "sound")`

/** Plain `sh`. It needs other programs, all of which busybox has, only to make a copy or to explain. */
export function launcherFor(name: string, runtimeBytes: number): Uint8Array {
  const [top, mebibytes] = [directoryOf(name), Math.ceil(runtimeBytes / 10 / 2 ** 20 + 0.2) * 10]
  return Buffer.from(`#!/bin/sh
# The installer of this peipkg medium. If it cannot be run directly, use: sh ${LAUNCHER}
PATH=\${PATH:+$PATH:}/usr/bin:/bin
newline='
'
self=$0
[ -L "$self" ] && self=$(readlink -f -- "$self")
case $self in */*) medium=\${self%/*} ;; *) medium=. ;; esac
medium=$(CDPATH= cd -- "$medium" && pwd) || exit 1
from=$medium/${top}
export PEIPKG_FILES="$from/${INCLUDED}"
unset NODE_OPTIONS NODE_PATH LD_PRELOAD

fail() {
  printf 'error [%s]: %s\\n%s\\n' "$@" >&2
  exit 1
}
damaged() {
  fail medium-damaged "the medium's ${top}/$1" "Write the medium again, on the machine that made it."
}
# Becomes the Node.js in $1, with the loader and the libraries that came with it.
become() {
  top=$1
  shift
  exec "$top/${LOADER}" --inhibit-cache --library-path '$ORIGIN/${LIBRARIES}' "$top/node" "$@"
}
# Whether the installer in $1 runs here. This finds damage; it is no defence against tampering.
runs() {
  verdict=$({ (become "$1" -e '${CHECK}' "$1" ${name}); true; } 2>&1)
  last=\${verdict##*"$newline"}
  case $last in damaged*) damaged "\${last#damaged } is missing or damaged" ;; esac
  [ "$last" = sound ]
}

if processor=$(uname -m 2>&1) && [ "$processor" != ${machine()} ]; then
  fail installer-cannot-run "this installer is for ${machine()}, and this machine is $processor" \\
    "Attach the target's disk to a machine with that processor, or make the medium on one like this."
fi
for part in node ${LOADER}; do [ -s "$from/$part" ] || damaged "$part is missing or empty"; done
# Node.js loads no module from a path with a backslash.
case $from in *\\\\*) ;; *) runs "$from" && become "$from" "$from/usb.cjs" "$medium" "$@" ;; esac

# FAT keeps no modes, and media are often mounted noexec: run a copy.
copy_to() {
  cp "$from/${LOADER}" "$1/probe" && chmod 700 "$1/probe" || return
  case $({ "$1/probe"; true; } 2>&1) in *"ermission denied") echo "it is mounted noexec" && return 1 ;; esac
  for part in "$from"/*; do [ "$part" = "$PEIPKG_FILES" ] || cp -R "$part" "$1" || return; done
  chmod -R u+rwx "$1"
}
copy= causes= tried=
trap '[ -z "$copy" ] || rm -rf "$copy"' EXIT
trap 'exit 130' INT TERM HUP
for place in "\${TMPDIR:-/tmp}" /tmp /run /dev/shm /var/tmp; do
  case $tried in *"<$place>"*) continue ;; esac
  tried="$tried<$place>"
  if said=$(mktemp -d "$place/${LAUNCHER}.XXXXXX" 2>&1); then
    copy=$(CDPATH= cd -- "$said" && pwd)
    said=$(copy_to "$copy" 2>&1) && break
    rm -rf "$copy"
    copy=
  fi
  said=\${said%%"$newline"*}
  case $said in *"Input/output error") damaged "* cannot be read: $said" ;; esac
  causes="$causes$newline  $place: \${said##*: }"
done
[ -n "$copy" ] || fail installer-cannot-run \\
  "the installer cannot run from the medium, and there is nowhere to copy it:$causes" \\
  "Set TMPDIR to a directory that has ${mebibytes} MiB free and allows programs, or mount the medium with -o exec."

if runs "$copy"; then
  trap : INT TERM HUP
  (become "$copy" "$copy/usb.cjs" "$medium" "$@")
  exit
fi
said=$(cd "$from" && sha256sum -c ${LISTING} 2>&1 | sed -n 's/: FAILED.*//p')
[ -z "$said" ] || damaged "\${said%%"$newline"*} is missing or damaged"
fail installer-cannot-run "the installer does not run here: \${verdict%%"$newline"*}" \\
  "Boot a newer kernel, or give the machine more memory."
`)
}
