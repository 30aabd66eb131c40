import type { InstalledPackage, Transaction } from "@peipkg/sdk"
import { formatBytes, quote } from "@peipkg/text"
import type { Command } from "../program.ts"
import { columns, fields } from "../terminal/layout.ts"

/** Two spaces between fields, and no padding, so that the lines are easy to cut. */
function listLine({ name, version, architecture, orphaned, held }: InstalledPackage): string {
  return [name, version, architecture, held && "held", orphaned && "orphaned"]
    .filter(Boolean)
    .join("  ")
}

function relationList(
  relations: readonly { name: string; constraint?: string; version?: string }[],
): string {
  return relations
    .map(({ name, constraint, version }) =>
      (constraint ?? version) ? `${name} (${constraint ?? version})` : name,
    )
    .join(", ")
}

/** The lines that `info` and `inspect` share. */
export function manifestFields(
  manifest: Omit<
    InstalledPackage,
    | "repo"
    | "explicit"
    | "held"
    | "orphaned"
    | "installed_at"
    | "hash"
    | "signer"
    | "signer_revoked"
  >,
): Record<string, string> {
  return {
    Name: manifest.name,
    Version: manifest.version,
    Architecture: manifest.architecture,
    Description: manifest.description,
    Licence: manifest.license,
    Homepage: manifest.homepage,
    "Installed size": formatBytes(manifest.size_installed),
    Depends: relationList(manifest.dependencies),
    Suggests: relationList(manifest.optional_dependencies),
    Conflicts: relationList(manifest.conflicts),
    Provides: relationList(manifest.provides),
    Replaces: relationList(manifest.replaces),
    "Side effects": manifest.side_effects.join(", "),
    "SD overrides": manifest.sd_overrides.map(({ path }) => path).join(", "),
    Built: `${manifest.build.timestamp} by ${manifest.build.farm_id}`,
  }
}

function infoLines(each: InstalledPackage): string[] {
  const orphaned = each.signer_revoked
    ? " (orphaned: its signing key is revoked)"
    : " (orphaned: the repository is gone)"
  return fields({
    ...manifestFields(each),
    Repository: (each.repo ?? "none; installed from a file") + (each.orphaned ? orphaned : ""),
    "Signed by": each.signer,
    Installed: `${each.installed_at}, ${each.explicit ? "explicitly" : "as a dependency"}${each.held ? ", held" : ""}`,
  })
}

function historyRow({ id, started_at, state, summary, operations }: Transaction): string[] {
  const names = operations.map(({ name }) => name)
  const shown = names.length > 6 ? [...names.slice(0, 5), `and ${names.length - 5} more`] : names
  return [
    String(id),
    started_at,
    state,
    shown.length > 0 ? `${summary} (${shown.join(", ")})` : summary,
  ]
}

export const QUERY_COMMANDS: readonly Command[] = [
  {
    name: "list",
    operands: "",
    summary: "List the installed packages",
    example: "list",
    async run({ options, system }) {
      const installed = await (await system()).list(options)
      const note = `No packages are installed in ${(await system()).root}. \`peipkg repo add\` adds a repository, and \`peipkg install NAME\` installs from it.`
      return {
        json: installed,
        lines: installed.map(listLine),
        note: installed.length === 0 ? note : undefined,
      }
    },
  },
  {
    name: "info",
    operands: "NAME",
    summary: "Describe an installed package",
    example: "info plumd",
    async run({ args, options, system }) {
      const info = await (await system()).info(args.at(0), options)
      return { json: info, lines: infoLines(info) }
    },
  },
  {
    name: "files",
    operands: "NAME",
    summary: "List the paths that a package owns",
    example: "files plumd",
    async run({ args, options, system }) {
      const files = await (await system()).files(args.at(0), options)
      return { json: files, lines: files.map(({ path }) => path) }
    },
  },
  {
    name: "owns",
    operands: "PATH",
    summary: "Name the package that owns a path",
    example: "owns /usr/bin/plumd",
    async run({ args, options, system }) {
      const owners = await (await system()).owns(args.at(0), options)
      return { json: owners, lines: owners.packages }
    },
  },
  {
    name: "why",
    operands: "NAME",
    summary: "Say why a package is installed",
    example: "why libpear",
    async run({ args, options, system }) {
      const why = await (await system()).why(args.at(0), options)
      const chains = why.chains
        .filter(({ length }) => length > 1)
        .map((chain) => chain.join(" needs "))
      const lines = [...(why.explicit ? [`${why.name} was installed explicitly.`] : []), ...chains]
      return {
        json: why,
        lines:
          lines.length > 0
            ? lines
            : [
                `Nothing needs ${why.name}; \`peipkg autoremove\` removes it, unless it is held or critical.`,
              ],
      }
    },
  },
  {
    name: "search",
    operands: "TERM",
    summary: "Search the repositories' names and descriptions",
    example: "search pear",
    async run({ args, options, system }) {
      const found = await (await system()).search(args.at(0), options)
      const rows = found.map(({ name, version, repo, installed, description }) => [
        name,
        version,
        repo,
        installed === null ? description : `${description} [installed]`,
      ])
      const note = `Nothing matches ${quote(args.at(0))}. \`peipkg refresh\` fetches the latest indexes.`
      return { json: found, lines: columns(rows), note: found.length === 0 ? note : undefined }
    },
  },
  {
    name: "history",
    operands: "",
    summary: "List the transactions, newest first",
    flags: [{ name: "n", value: "N", help: "Show this many (20 unless given; 0 for all)" }],
    example: "history -n 5",
    async run({ args, options, system }) {
      const history = await (await system()).history({ ...options, limit: args.integer("n") ?? 20 })
      return {
        json: history,
        lines: columns(history.map(historyRow), "", [0]),
        note: history.length === 0 ? "There have been no transactions." : undefined,
      }
    },
  },
]
