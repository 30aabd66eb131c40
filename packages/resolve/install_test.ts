import { runCases } from "./testing/run_cases.ts"

const request = { install: ["app"] }

runCases({
  "dependencies come first, and optional ones are only suggested": {
    available: ["app 1 noarch; needs lib; suggests docs lib", "lib 1; needs zz", "zz 1", "docs 1"],
    request,
    plan: ["install zz 1", "install lib 1", "install app 1 noarch"],
    why: ["needed by lib", "needed by app", "requested"],
    has: { suggestions: [{ name: "docs", by: "app" }], satisfiedBy: { app: "app" } },
  },
  "what is installed stays as it is": {
    installed: ["app 1 held", "lib 1"],
    available: ["app 2", "lib 2", "tool 1; needs lib"],
    request: { install: ["app", "tool"] },
    plan: ["install tool 1"],
  },
  "an installed package moves when the best candidate needs it to": {
    installed: ["lib 1"],
    available: ["app 1; needs lib tool", "lib 2", "tool 2; needs lib>=2", "tool 1 extra"],
    request,
    plan: ["upgrade lib 2", "install tool 2", "install app 1"],
  },
  "priority outranks version, and an archive ranks last in its repository": {
    available: ["app 9 extra", "app 1", "app 2 archived"],
    request,
    plan: ["install app 1"],
  },
  "a native build outranks noarch": {
    available: ["app 2 noarch", "app 1"],
    request,
    plan: ["install app 1"],
  },
  "the dependant's repository breaks ties, but never outranks priority": {
    available: ["app 1 other; needs aa bb", "aa 1 other", "aa 2 extra", "bb 2 other", "bb 1"],
    request,
    plan: ["install aa 1 other", "install bb 1", "install app 1 other"],
  },
  "a virtual name is answered by its best provider": {
    available: ["exim 9; provides mta=1", "postfix 3; provides mta=2"],
    request: { install: ["mta"] },
    plan: ["install postfix 3"],
    warns: ["provider-chosen"],
    has: {
      satisfiedBy: { mta: "postfix" },
      warnings: [{ message: "postfix 3-1 provides mta, and is chosen over exim" }],
    },
  },
  "a real name is answered by the real package": {
    installed: ["box 9; provides app"],
    available: ["app 1"],
    request,
    plan: ["install app 1"],
  },
  "a provider that is needed anyway is not doubled": {
    available: ["app 1; needs mta zz", "exim 9; provides mta", "zz 1; provides mta"],
    request,
    plan: ["install zz 1", "install app 1"],
  },
  "a dead end leads to the next provider": {
    available: ["app 1; needs mta", "exim 9; provides mta; needs gone", "smtpd 1; provides mta"],
    request,
    plan: ["install smtpd 1", "install app 1"],
    warns: ["provider-chosen"],
  },
  "settling for less than the best is reported": {
    available: ["app 2; needs gone", "app 1 extra"],
    request,
    plan: ["install app 1 extra"],
    warns: ["passed-over"],
  },
  "a package may conflict with what it provides": {
    available: ["app 1; provides mta; conflicts mta; needs mta"],
    request,
    plan: ["install app 1"],
  },
  "existing breakage blocks nothing else": {
    installed: ["aa 1; needs gone; conflicts bb", "bb 1"],
    available: ["app 1; needs aa bb", "gone 1"],
    request,
    plan: ["install app 1"],
  },
  "a conflict is resolved by an upgrade": {
    installed: ["old 1"],
    available: ["app 1; conflicts old<2", "old 2"],
    request: { ...request, cascade: true },
    plan: ["install app 1", "upgrade old 2"],
  },
  "a conflict is otherwise refused": {
    installed: ["old 2; conflicts app"],
    available: ["app 1"],
    request,
    error: "package-conflict",
    says: [
      "cannot install app:",
      "  app is requested",
      "  the installed old 2-1 conflicts with app 1-1",
    ],
  },
  "a cascade says who removes whom": {
    installed: ["old 1 extra", "user 1; needs old"],
    available: ["app 1 extra; conflicts old"],
    request: { ...request, cascade: true },
    plan: ["remove user", "remove old", "install app 1 extra"],
    why: ["depends on old", "conflicts with app", "requested"],
    displaces: ["app conflicts with old: old user"],
  },
  "a lesser repository standing in for a greater is reported": {
    available: ["app 1; needs ssl>=3", "ssl 2", "shim 1 extra; provides ssl=99"],
    request,
    plan: ["install shim 1 extra", "install app 1"],
    substitutes: ["shim"],
    warns: ["inflated-provides", "shadows-official"],
  },
  "a dependency may go back": {
    installed: ["lib 2"],
    available: ["app 1; needs lib<2", "lib 2", "lib 1 archived"],
    request,
    plan: ["downgrade lib 1", "install app 1"],
  },
  "a held package does not move for a dependant": {
    installed: ["lib 1 held"],
    available: ["app 1; needs lib>=2", "lib 2"],
    request,
    error: "package-held",
    needsArchive: true,
  },
  "a cycle is avoided through another provider": {
    available: ["app 2; provides sh; needs lib", "lib 1; needs sh", "dash 1; provides sh"],
    request,
    plan: ["install dash 1", "install lib 1", "install app 2"],
  },
  "a cycle is otherwise refused": {
    available: ["app 1; needs aa", "aa 1; needs bb", "bb 1; needs aa"],
    request,
    error: "dependency-cycle",
    says: [
      "cannot install app:",
      "  app is requested",
      "  app 1-1 needs aa",
      "  aa 1-1 needs bb",
      "  the dependencies form a cycle: aa -> bb -> aa",
    ],
  },
  "a failure says what each candidate breaks": {
    available: ["app 1; needs lib", "lib 2; needs zz>=2", "lib 1; conflicts app", "zz 1"],
    request,
    error: "dependency-unsatisfiable",
    needsArchive: true,
    says: [
      "cannot install app:",
      "  app is requested",
      "  app 1-1 needs lib",
      "    with lib 2-1 from main:",
      "      lib 2-1 needs zz >=2, but there is only zz 1-1",
      "    lib 1-1 conflicts with app 1-1",
    ],
  },
  "an unknown name gets a guess": {
    available: ["plumd 1"],
    request: { install: ["plmud"] },
    error: "package-not-found",
    says: ['no repository has "plmud" (did you mean "plumd"?)'],
  },
  "a foreign architecture is named": {
    available: ["app 1 aarch64"],
    request,
    error: "foreign-architecture",
    says: ["app is built for aarch64, but this system is x86_64"],
  },
  "an exact candidate is taken over any other": {
    available: ["app 2", "lib 1"],
    request: { exact: ["app 1 file; needs lib"] },
    plan: ["install lib 1", "install app 1 file"],
  },
  "an exact candidate at the installed version changes nothing": {
    installed: ["app 1 held"],
    request: { exact: ["app 1 file"] },
    plan: [],
  },
  "a name cannot be both installed and removed": {
    installed: ["app 1"],
    request: { ...request, remove: ["app"] },
    error: "request-contradictory",
  },
})
