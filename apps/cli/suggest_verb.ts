import { didYouMean } from "@peipkg/text"

/** What apt, dnf, apk and zypper call each of our verbs. */
const OTHER_NAMES: Readonly<Record<string, readonly string[]>> = {
  install: ["add", "in", "localinstall"],
  uninstall: ["del", "delete", "erase", "purge", "rm"],
  upgrade: ["dist-upgrade", "full-upgrade", "distro-sync", "dup", "up"],
  refresh: ["makecache", "ref"],
  "list --upgradable": ["check-update", "list-updates", "outdated"],
  info: ["policy", "depends", "query"],
  files: ["contents", "listfiles"],
  owns: ["provides", "whatprovides"],
  why: ["rdepends"],
  search: ["find", "se"],
  verify: ["audit", "check"],
  repair: ["fix"],
  undo: ["rollback"],
  clean: ["autoclean", "cache"],
  hold: ["pin", "versionlock"],
  "install --download-only": ["download", "fetch"],
  "repo list": ["repolist", "repos"],
  // After `repo`.
  remove: ["del", "delete", "rm"],
  set: ["enable", "disable"],
}

/** ` (did you mean "x"?)` for another manager's verb or a mistyped one, among the words that may follow. */
export function suggestVerb(word: string, choices: readonly string[]): string {
  const [ours] =
    Object.entries(OTHER_NAMES).find(
      ([verb, others]) => others.includes(word) && choices.includes(verb.replace(/ .*/, "")),
    ) ?? []
  return ours === undefined ? didYouMean(word, choices) : ` (did you mean "${ours}"?)`
}
