import type { Added, CallOptions, Published } from "@peipkg/sdk"
import { plural, quote } from "@peipkg/text"
import { UsageError } from "../errors.ts"
import { ANCHOR, SIGNING_KEY } from "../flags.ts"
import type { Arguments } from "../arguments.ts"
import type { Command, Flag, Invocation, Result } from "../program.ts"
import { columns } from "../terminal/layout.ts"

const TRACED: Flag = {
  ...ANCHOR,
  help: "Trust what this key signed in the repository, besides your own",
}
const SIGNED = [SIGNING_KEY, TRACED]
const INSECURE: Flag = {
  name: "insecure",
  help: "Permit plain HTTP to a hash store or a package's URL",
}
const PLACING: readonly Flag[] = [
  {
    name: "url-template",
    value: "TEMPLATE",
    help: "Where packages are served, from {name}, {version}, {arch} and {filename}",
  },
  {
    name: "hash-store",
    value: "URL",
    repeatable: true,
    help: "Also publish as chunks, to a directory or an oci:// registry",
  },
  { name: "chunk-size", value: "N", help: "Bytes in a chunk, such as 4M (the default)" },
  INSECURE,
]

const signing = ({
  args,
  options,
}: Invocation): CallOptions & { key: string; anchors: string[] } => ({
  ...options,
  key: args.text("key")!,
  anchors: args.all("anchor"),
})

function placing(args: Arguments): {
  urlTemplate: string | undefined
  hashStores: string[]
  chunkSize: number | undefined
  insecure: boolean
} {
  if (args.has("chunk-size") && !args.has("hash-store"))
    throw new UsageError("usage", "--chunk-size needs --hash-store")
  return {
    urlTemplate: args.text("url-template"),
    hashStores: args.all("hash-store"),
    chunkSize: args.integer("chunk-size", true),
    insecure: args.has("insecure"),
  }
}

const stateLine = ({ name, index_version, packages }: Published): string =>
  `${name} is at index version ${index_version}, with ${plural(packages, "package")}.`

const keyLines = ({ keys, anchor }: Published): string[] =>
  columns(
    keys.map(({ fingerprint, status, valid_until }) => [
      fingerprint,
      valid_until ? `${status} until ${valid_until}` : status,
      fingerprint === anchor ? "signs repo.json: the --anchor for new consumers" : "",
    ]),
    "  ",
  )

const withKeys = (published: Published, note?: string): Result => ({
  json: published,
  lines: [stateLine(published), ...keyLines(published)],
  note,
})

function withAdded(result: Added): Result {
  const added = result.added.map(({ name, version }) => `Published ${name} ${version}`)
  return {
    json: result,
    lines: [...(added.length > 0 ? added : ["Nothing new to publish."]), stateLine(result)],
  }
}

function until(text: string | undefined): Date | undefined {
  if (text === undefined) return undefined
  const date = new Date(text)
  // Date turns 31 February into 3 March.
  if (/^\d{4}-\d\d-\d\d(?:T[\d:.]+Z)?$/.test(text) && date.toJSON()?.startsWith(text.slice(0, 10)))
    return date
  throw new UsageError("usage", `--until takes a date such as 2027-03-01, not ${quote(text)}`)
}

export const PUBLISH_COMMANDS: readonly Command[] = [
  {
    name: "publish init",
    operands: "DIR",
    summary: "Create an empty repository",
    flags: [
      { name: "name", value: "NAME", required: true, help: "The repository's own name" },
      SIGNING_KEY,
      { name: "description", value: "TEXT", help: "One line about it" },
      {
        name: "also-key",
        value: "KEY",
        repeatable: true,
        help: "List another active key, such as an offline one",
      },
    ],
    example: "publish init repo --name orchard --key signing.key",
    async run(invocation) {
      const { args, system } = invocation
      const options = {
        ...signing(invocation),
        name: args.text("name")!,
        description: args.text("description"),
        otherKeys: args.all("also-key"),
      }
      return withKeys(await (await system()).publish.init(args.at(0), options))
    },
  },
  {
    name: "publish add",
    operands: "DIR FILE...",
    summary: "Check package files, and publish them",
    flags: [...SIGNED, ...PLACING],
    example: "publish add repo hello.peipkg --key signing.key",
    async run(invocation) {
      const { args, system } = invocation
      return withAdded(
        await (
          await system()
        ).publish.add(args.at(0), args.operands.slice(1), {
          ...signing(invocation),
          ...placing(args),
        }),
      )
    },
  },
  {
    name: "publish verify",
    operands: "DIR",
    summary: "Check a repository as its consumers will",
    flags: [TRACED, INSECURE],
    example: "publish verify repo",
    async run({ args, options, system }) {
      const report = await (
        await system()
      ).publish.verify(args.at(0), {
        ...options,
        anchors: args.all("anchor"),
        insecure: args.has("insecure"),
      })
      const verdict = `${plural(report.checked, "version")} checked: ${report.ok ? "sound" : plural(report.problems.length, "problem")}.`
      const findings = [
        ...report.notes.map((note) => `note: ${note}`),
        ...report.problems.map((problem) => `problem: ${problem}`),
      ]
      return {
        json: report,
        lines: [...withKeys(report).lines, ...findings, verdict],
        failed: !report.ok,
      }
    },
  },
  {
    name: "publish touch",
    operands: "DIR",
    summary: "Sign the indexes anew, to keep a quiet repository fresh",
    flags: SIGNED,
    example: "publish touch repo --key signing.key",
    async run(invocation) {
      const published = await (
        await invocation.system()
      ).publish.touch(invocation.args.at(0), signing(invocation))
      return { json: published, lines: [stateLine(published)] }
    },
  },
  {
    name: "publish resign",
    operands: "DIR",
    summary: "Republish, at new revisions, what another key signed",
    flags: [...SIGNED, ...PLACING],
    example: "publish resign repo --key next.key",
    async run(invocation) {
      const { args, system } = invocation
      return withAdded(
        await (
          await system()
        ).publish.resign(args.at(0), { ...signing(invocation), ...placing(args) }),
      )
    },
  },
  {
    name: "publish recover",
    operands: "DIR",
    summary: "Carry on after losing repo.json, or after restoring a backup",
    details:
      "A lost or replaced repo.json is put back as you last published it. If nothing is remembered, a new one lists your key and each --anchor. The indexes keep their entries.",
    flags: SIGNED,
    example: "publish recover repo --key signing.key",
    async run(invocation) {
      const { args, system } = invocation
      return withKeys(await (await system()).publish.recover(args.at(0), signing(invocation)))
    },
  },
  {
    name: "publish key add",
    operands: "DIR NEW-KEY",
    summary: "List another active key",
    details: "Sign with a key that consumers trust already.",
    flags: SIGNED,
    example: "publish key add repo next.key.pub --key signing.key",
    async run(invocation) {
      const { args, system } = invocation
      return withKeys(
        await (await system()).publish.keys.add(args.at(0), args.at(1), signing(invocation)),
      )
    },
  },
  {
    name: "publish key retire",
    operands: "DIR OLD-KEY",
    summary: "Phase a key out",
    details:
      "OLD-KEY is a fingerprint or a key. Consumers accept it until the date, and no longer. Sign with OLD-KEY itself, so that those who have not yet seen its successor can follow.",
    flags: [
      ...SIGNED,
      { name: "until", value: "DATE", help: "When it expires (in 90 days unless given)" },
    ],
    example: "publish key retire repo signing.key.pub --key signing.key",
    async run(invocation) {
      const { args, system } = invocation
      const options = { ...signing(invocation), until: until(args.text("until")) }
      return withKeys(
        await (await system()).publish.keys.retire(args.at(0), args.at(1), options),
        "Run `peipkg publish resign` before it expires.",
      )
    },
  },
  {
    name: "publish key revoke",
    operands: "DIR OLD-KEY",
    summary: "Revoke a compromised key, for ever",
    details: "OLD-KEY is a fingerprint or a key. Sign with another one, such as the offline key.",
    flags: SIGNED,
    example: "publish key revoke repo signing.key.pub --key next.key",
    async run(invocation) {
      const { args, system } = invocation
      const note =
        "What that key signed can no longer be installed. Audit it, then run `peipkg publish resign`."
      return withKeys(
        await (await system()).publish.keys.revoke(args.at(0), args.at(1), signing(invocation)),
        note,
      )
    },
  },
]
