import type { Refreshed, RepositoryInfo, TrustOffer } from "@peipkg/sdk"
import { formatBytes, plural } from "@peipkg/text"
import { ANCHOR, AUTHORISE, YES } from "../flags.ts"
import type { Command } from "../program.ts"
import { columns } from "../terminal/layout.ts"
import type { Terminal } from "../terminal/terminal.ts"

function refreshedLine({
  name,
  changed,
  index_version,
  generated_at,
  packages,
}: Refreshed): string {
  return `${name}: ${changed ? "" : "unchanged; "}index version ${index_version} of ${generated_at}, ${plural(packages, "package")}`
}

function listRow({
  name,
  base_url,
  priority,
  signature_policy,
  official,
  allow_insecure_transport,
  trusted,
  enabled,
}: RepositoryInfo): string[] {
  const remarks = [
    official && "official",
    allow_insecure_transport && "insecure",
    !trusted && "needs a refresh",
    !enabled && "disabled",
  ]
  return [
    name,
    base_url,
    `priority ${priority}`,
    `signatures ${signature_policy}`,
    remarks.filter(Boolean).join(", "),
  ]
}

/** PSD-009 §6.5.2: a person compares the two fingerprints, and -y does not answer for them. */
async function compareKeys(
  terminal: Terminal,
  { name, description, anchors, signer }: TrustOffer,
): Promise<boolean> {
  if (!terminal.interactive) return true
  const { groupFingerprint } = await import("@peipkg/sdk")
  const rows = [
    ...anchors.map((anchor) => ["Your anchor:", groupFingerprint(anchor)]),
    ["Fetched key:", signer ? groupFingerprint(signer) : "none; it is unsigned"],
  ]
  terminal.print([description ? `${name}: ${description}` : name, ...columns(rows)])
  return await terminal.confirm("Trust this repository?")
}

const NONE =
  "No repositories are configured. Add one with `peipkg repo add NAME URL --anchor FINGERPRINT`."

export const REPO_COMMANDS: readonly Command[] = [
  {
    name: "repo add",
    operands: "NAME URL",
    summary: "Trust a repository, and fetch its index",
    details:
      "On a terminal it shows your anchor beside the fetched key, and asks. Elsewhere an exact match suffices.",
    flags: [
      ANCHOR,
      { name: "official", help: "Take the anchors from conf/peipkg/official.anchors" },
      { name: "priority", value: "N", help: "The lower number wins (50, or 10 with --official)" },
      {
        name: "policy",
        value: "POLICY",
        choices: ["required", "optional"],
        help: "Whether signatures are",
      },
      { name: "insecure", help: "Permit plain HTTP" },
      { name: "min-index-version", value: "N", help: "Refuse any index older than this version" },
      AUTHORISE,
      YES,
    ],
    example: 'repo add orchard https://pkgs.example.org --anchor "$FINGERPRINT"',
    async run({ args, terminal, options, system }) {
      const repository = {
        name: args.at(0),
        url: args.at(1),
        anchors: args.all("anchor"),
        official: args.has("official"),
        priority: args.integer("priority"),
        policy: args.text("policy") as "required" | "optional" | undefined,
        insecure: args.has("insecure"),
        minIndexVersion: args.integer("min-index-version"),
      }
      const added = await (
        await system()
      ).repos.add(repository, { ...options, confirm: (offer) => compareKeys(terminal, offer) })
      return { json: added, lines: [`Added ${refreshedLine({ ...added, changed: true })}`] }
    },
  },
  {
    name: "repo list",
    operands: "",
    summary: "List the repositories",
    example: "repo list",
    query: true,
    async run({ options, system }) {
      const repos = await (await system()).repos.list(options)
      return {
        json: repos,
        lines: columns(repos.map(listRow)),
        note: repos.length === 0 ? NONE : undefined,
      }
    },
  },
  {
    name: "repo set",
    operands: "NAME KEY VALUE",
    summary: "Change one setting of a repository",
    details:
      "KEY is enabled, base_url, priority, signature_policy, trust_anchors (separated by commas), allow_insecure_transport or min_index_version.",
    flags: [AUTHORISE, YES],
    example: "repo set orchard priority 20",
    async run({ args, options, system }) {
      const repo = await (await system()).repos.set(args.at(0), args.at(1), args.at(2), options)
      return { json: repo, lines: columns([listRow(repo)]) }
    },
  },
  {
    name: "repo remove",
    operands: "NAME",
    summary: "Forget a repository; its packages stay, as orphans",
    flags: [YES],
    example: "repo remove orchard",
    run: async ({ args, options, system }) => ({
      json: await (await system()).repos.remove(args.at(0), options),
      lines: [`Removed ${args.at(0)}.`],
    }),
  },
  {
    name: "repo reset",
    operands: "NAME",
    summary: "Forget which indexes a repository has served, and refresh",
    details:
      "For when a wrong version or date makes correct indexes look like rollbacks. It needs --authorise recovery, since it would also let a replay in. Revocations stay.",
    flags: [AUTHORISE, YES],
    example: "repo reset orchard --authorise recovery",
    async run({ args, options, system }) {
      const refreshed = await (await system()).repos.reset(args.at(0), options)
      return { json: refreshed, lines: [refreshedLine(refreshed)] }
    },
  },
  {
    name: "refresh",
    aliases: ["update"],
    operands: "[NAME]",
    summary: "Fetch the repositories' keys and indexes",
    flags: [AUTHORISE, YES],
    example: "refresh",
    async run({ args, terminal, options, system }) {
      const refreshed = await (
        await system()
      ).repos
        .refresh(args.operands[0], options)
        .catch((error: { details?: { refreshed?: Refreshed[] } }) => {
          terminal.print((error.details?.refreshed ?? []).map(refreshedLine))
          throw error
        })
      return {
        json: refreshed,
        lines: refreshed.map(refreshedLine),
        note: refreshed.length === 0 ? NONE : undefined,
      }
    },
  },
  {
    name: "mirror",
    operands: "NAME DIR",
    summary: "Copy a repository into a directory, with its own signatures",
    details:
      "Every file is checked against the signed indexes, and only what is new is fetched. An interrupted run leaves the old copy usable. Systems add the copy with the original's anchor.",
    flags: [
      { name: "dry-run", help: "Say what would be fetched, and write nothing" },
      AUTHORISE,
      YES,
    ],
    example: "mirror orchard orchard-copy",
    async run({ args, options, system }) {
      const dryRun = args.has("dry-run")
      const done = await (await system()).mirror(args.at(0), args.at(1), { ...options, dryRun })
      const work = `${dryRun ? "would fetch" : "fetched"} ${done.fetched} of ${plural(done.packages, "package")} (${formatBytes(done.fetched_bytes)})`
      return {
        json: done,
        lines: [`${done.directory}: ${done.name} at index version ${done.index_version}; ${work}`],
      }
    },
  },
]
