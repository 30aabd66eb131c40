import type { KeyInfo, PackageInfo } from "@peipkg/sdk"
import { formatBytes, plural } from "@peipkg/text"
import { PUBLIC_KEYS, SIGNING_KEY } from "../flags.ts"
import type { Command } from "../program.ts"
import { fields } from "../terminal/layout.ts"
import { manifestFields } from "./info.ts"

async function keyLines({ fingerprint }: KeyInfo): Promise<string[]> {
  const { groupFingerprint } = await import("@peipkg/sdk")
  return fields({ Fingerprint: groupFingerprint(fingerprint), "As --anchor": fingerprint })
}

function signatureLine({ signature }: PackageInfo): string {
  if (signature === null) return "none; the package is unsigned"
  return signature.verified
    ? `valid, by ${signature.fingerprint}`
    : `not checked: the key ${signature.fingerprint} is unknown; pass --key`
}

export const PACKAGING_COMMANDS: readonly Command[] = [
  {
    name: "pack",
    operands: "DIR|TARBALL",
    summary: "Build a package",
    details:
      "The source is laid out as the root will be. A tarball may be plain, gzip, xz or zstd, and - reads one from standard input. The same input always gives the same bytes.",
    flags: [
      { name: "manifest", value: "FILE", required: true, help: "The manifest, in JSON or TOML" },
      {
        name: "output",
        aliases: ["o"],
        value: "OUT",
        required: true,
        help: "The file to write, or a directory to write it in",
      },
      { ...SIGNING_KEY, required: false },
      { name: "level", value: "N", help: "The zstd level, from 1 to 19 (3 unless given)" },
    ],
    example: "pack stage --manifest hello.toml --key signing.key -o hello.peipkg",
    async run({ args, options, system }) {
      const request = {
        source: args.at(0),
        manifest: args.text("manifest")!,
        output: args.text("output")!,
        key: args.text("key"),
        level: args.integer("level"),
      }
      const packed = await (await system()).pack(request, options)
      const { manifest, entries, size, file } = packed
      return {
        json: packed,
        lines: [
          `Packed ${manifest.name} ${manifest.version} (${plural(entries.length, "entry", "entries")}, ${formatBytes(size)}) as ${file}`,
        ],
      }
    },
  },
  {
    name: "inspect",
    operands: "FILE",
    summary: "Check a package file without installing it",
    flags: [PUBLIC_KEYS],
    query: true,
    example: "inspect hello.peipkg --key signing.key.pub",
    async run({ args, options, system }) {
      const info = await (await system()).inspect(args.at(0), { ...options, keys: args.all("key") })
      const own = {
        Entries: String(info.entries.length),
        "File size": formatBytes(info.size),
        "SHA-256": info.hash,
        Signature: signatureLine(info),
      }
      return { json: info, lines: fields({ ...manifestFields(info.manifest), ...own }) }
    },
  },
  {
    name: "key generate",
    operands: "FILE",
    summary: "Make a signing key",
    details:
      "The private key goes in FILE, for its owner alone, and the public key in FILE.pub. Nothing is overwritten.",
    example: "key generate signing.key",
    async run({ args, options, system }) {
      const key = await (await system()).keys.generate(args.at(0), options)
      return {
        json: key,
        lines: await keyLines(key),
        note: `Wrote ${args.at(0)}, which must stay secret, and ${args.at(0)}.pub.`,
      }
    },
  },
  {
    name: "key show",
    operands: "KEY",
    summary: "Print a key's fingerprint and public half",
    query: true,
    example: "key show signing.key",
    async run({ args, options, system }) {
      const key = await (await system()).keys.show(args.at(0), options)
      return {
        json: key,
        lines: [...(await keyLines(key)), ...key.public_key.trimEnd().split("\n")],
      }
    },
  },
]
