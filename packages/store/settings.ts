import { checkName, DEFAULT_LIMITS, type Limits } from "@peipkg/format"
import { accepted } from "@peipkg/format/schema"
import { didYouMean, quote } from "@peipkg/text"
import { integer, mistake, parsed } from "@peipkg/text/schema"
import { decodeToml } from "@peipkg/text/toml"
import * as Schema from "effect/Schema"
import { checkRepoName, MAX_CONFIG_BYTES } from "./repo_file.ts"
import { withoutLoneValue, withValue } from "./settings_edit.ts"
import type { Store } from "./store.ts"

const FILE = "settings.toml"

/** What `uname -m` prints. PSD-009 §2.3.2 defines the first two, and leaves room for the others. */
// prettier-ignore
const MACHINES = ["x86_64", "aarch64", "riscv64", "riscv32", "i686", "armv7l", "armv6l", "ppc64le", "ppc64", "s390x", "loongarch64", "mips", "mips64"]
const OTHER_NAMES = new Map([
  ["amd64", "x86_64"],
  ["x64", "x86_64"],
  ["arm64", "aarch64"],
])

/** A root records its architecture for good, so a name that no package is built for is refused. */
export function checkSystemArchitecture(name: string): string {
  if (MACHINES.includes(name)) return name
  const meant = OTHER_NAMES.get(name.toLowerCase())
  const guess = meant ? ` (did you mean "${meant}"?)` : didYouMean(name.toLowerCase(), MACHINES)
  const rule = 'write it as `uname -m` prints it, such as "x86_64" or "aarch64"'
  throw new Error(`${quote(name)} is not a machine's architecture${guess}; ${rule}`)
}

function matching(pattern: RegExp, what: string): Schema.Codec<string, string> {
  return parsed((text) => {
    if (pattern.test(text)) return text
    throw new Error(`${quote(text)} is not ${what}`)
  })
}

const setting = <S extends Schema.Top>(schema: S, description: string): Schema.optionalKey<S> =>
  Schema.optionalKey(schema).annotateKey({ description })

const AGES = {
  max_trusted_age_days: setting(
    integer(1),
    "How long a repository may go without a new index (30)",
  ),
  max_index_age_days: setting(integer(1), "How old an index may be (90)"),
}

const RepoTable = Schema.Struct({
  ...AGES,
  enabled: setting(
    Schema.Boolean,
    "False keeps the repository and its trust, but uses it for nothing",
  ),
  mirrors: setting(
    Schema.Array(matching(/^[a-z][a-z\d+.-]*:\S+$/, "a URL, such as https://mirror.example.org")),
    "Other base URLs with the same content, tried in order when the repository's own fails",
  ),
  farm_ids: setting(Schema.Array(Schema.String), "If any are given, the only build farms accepted"),
  sid_allowlist: setting(
    Schema.Array(matching(/^S-1(?:-\w+)+$/, "a SID such as S-1-5-32-544")),
    "Further SIDs to which overrides may grant rights unasked",
  ),
})
export type RepoSettings = Required<typeof RepoTable.Type>

const LimitsTable = Schema.Struct(
  Object.fromEntries(
    Object.entries(DEFAULT_LIMITS).map(([key, n]) => [key, setting(integer(1), `${n} unless set`)]),
  ) as Record<keyof Limits, Schema.optionalKey<Schema.Number>>,
)

/** `conf/peipkg/settings.toml`, as it is written. */
export const SettingsFile = Schema.Struct({
  ...AGES,
  architecture: setting(
    parsed(checkSystemArchitecture),
    "For a root that has none recorded yet; this machine's unless set",
  ),
  critical_packages: setting(
    Schema.Array(parsed(checkName)),
    "Packages that go only with --allow-critical, besides peipkg",
  ),
  drop_in_directories: setting(
    Schema.Array(parsed((path) => path.split("/").filter(Boolean).join("/"))),
    "Further directories that only an official repository may write to",
  ),
  parallel_downloads: setting(integer(1), "How many packages are fetched at once (4)"),
  limits: setting(LimitsTable, "Bounds on the size of what is read"),
  repos: setting(
    Schema.Record(Schema.String, RepoTable).check(
      accepted((tables) => Object.keys(tables).forEach(checkRepoName)),
    ),
    "A table for each repository, by its name",
  ),
}).annotate({ description: "A root's settings: conf/peipkg/settings.toml" })

/** The settings, with their defaults filled in. */
export interface Settings {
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

export function readSettings(store: Store): Settings {
  const bytes = store.readFile("config", FILE, MAX_CONFIG_BYTES)
  const given = bytes ? decodeToml(SettingsFile, bytes, store.pathOf("config", FILE)) : {}
  const repos = new Map(Object.entries(given.repos ?? {}))
  return {
    architecture: given.architecture,
    critical_packages: ["peipkg", ...(given.critical_packages ?? [])],
    drop_in_directories: given.drop_in_directories ?? [],
    parallel_downloads: given.parallel_downloads ?? 4,
    limits: { ...DEFAULT_LIMITS, ...given.limits },
    repos: [...repos.keys()],
    repo: (name) => ({
      max_trusted_age_days: given.max_trusted_age_days ?? 30,
      max_index_age_days: given.max_index_age_days ?? 90,
      enabled: true,
      mirrors: [],
      farm_ids: [],
      sid_allowlist: [],
      ...repos.get(name ?? ""),
    }),
  }
}

/**
 * Sets a repository's `enabled`, and leaves the rest of the file as the operator wrote it.
 * `undefined` takes away a table that says nothing else.
 */
export function writeEnabled(store: Store, name: string, enabled: boolean | undefined): void {
  using config = store.make("config")
  const [old, path] = [config.readFile(FILE, MAX_CONFIG_BYTES), ["repos", name, "enabled"]]
  const text =
    enabled === undefined
      ? old && withoutLoneValue(old, path)
      : withValue(old ?? Uint8Array.of(), path, enabled)
  if (text !== undefined) config.writeFile(FILE, Buffer.from(text), config.stat(FILE)?.mode)
  else if (enabled !== undefined) {
    const cause = `is laid out in a way that this command cannot edit; set it to ${enabled} by hand`
    throw mistake(store.pathOf("config", FILE), { path, cause })
  }
}
