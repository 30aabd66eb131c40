import { checkArchitecture, checkName, DEFAULT_LIMITS, type Limits } from "@peipkg/format"
import { decodeEdited, quote } from "@peipkg/text"
import * as is from "@peipkg/text/table"
import { readToml } from "@peipkg/text/toml"
import { checkRepoName, MAX_CONFIG_BYTES } from "./repo_file.ts"
import type { Store } from "./store.ts"

export interface RepoSettings {
  /** False keeps the repository and its trust, but uses it for nothing (PSD-009 §6.5.8). */
  readonly enabled: boolean
  /** PSD-009 §6.5.4. */
  readonly max_trusted_age_days: number
  /** PSD-009 §6.2.3. */
  readonly max_index_age_days: number
  /** Other base URLs with the same content, tried in order when the repository's own fails. */
  readonly mirrors: readonly string[]
  /** If any are given, the only build farms accepted (PSD-009 §7.6.7). */
  readonly farm_ids: readonly string[]
  /** Further SIDs to which overrides may grant rights unasked (PSD-009 §3.4.7). */
  readonly sid_allowlist: readonly string[]
}

/** `conf/peipkg/settings.toml`, with its defaults filled in. */
export interface Settings {
  /** For a root that has none recorded yet; otherwise this machine's. */
  readonly architecture: string | undefined
  readonly critical_packages: readonly string[]
  /** Protected as well as those of PSD-009 §3.4.4, which cannot be taken off the list. */
  readonly drop_in_directories: readonly string[]
  readonly parallel_downloads: number
  readonly limits: Limits
  /** The names that have a table of their own. */
  readonly repos: readonly string[]
  repo(name: string | null): RepoSettings
}

function matching(pattern: RegExp, what: string): is.Setting<string> {
  return is.parsed((text) => {
    if (pattern.test(text)) return text
    throw new Error(`${quote(text)} is not ${what}`)
  })
}

const ages = { max_trusted_age_days: is.integer(1), max_index_age_days: is.integer(1) }
const repoTable = is.table({
  ...ages,
  enabled: is.boolean,
  mirrors: is.list(matching(/^[a-z][a-z\d+.-]*:\S+$/, "a URL")),
  farm_ids: is.list(is.string),
  sid_allowlist: is.list(matching(/^S-1(?:-\w+)+$/, "a SID such as S-1-5-32-544")),
})
const limits = Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((key) => [key, is.integer(1)]))
const settingsTable = is.table({
  ...ages,
  architecture: is.parsed(checkArchitecture),
  critical_packages: is.list(is.parsed(checkName)),
  drop_in_directories: is.list(is.parsed((path) => path.split("/").filter(Boolean).join("/"))),
  parallel_downloads: is.integer(1),
  limits: is.table(limits as Record<keyof Limits, is.Setting<number>>),
  repos: is.tableOf((name, place) => {
    is.parsed(checkRepoName)(name, place)
    return repoTable
  }),
})

export function readSettings(store: Store): Settings {
  const bytes = store.readFile("config", "settings.toml", MAX_CONFIG_BYTES)
  const path = store.pathOf("config", "settings.toml")
  const given = bytes ? readToml(decodeEdited(bytes, path), path, settingsTable) : {}
  return {
    architecture: given.architecture,
    critical_packages: ["peipkg", ...(given.critical_packages ?? [])],
    drop_in_directories: given.drop_in_directories ?? [],
    parallel_downloads: given.parallel_downloads ?? 4,
    limits: { ...DEFAULT_LIMITS, ...given.limits },
    repos: [...(given.repos?.keys() ?? [])],
    repo: (name) => ({
      max_trusted_age_days: given.max_trusted_age_days ?? 30,
      max_index_age_days: given.max_index_age_days ?? 90,
      enabled: true,
      mirrors: [],
      farm_ids: [],
      sid_allowlist: [],
      ...given.repos?.get(name ?? ""),
    }),
  }
}
