import { runCases } from "./testing/run_cases.ts"

const installed = ["app 1; needs mid", "lib 1 auto", "mid 1 auto; needs lib"]

runCases({
  "dependants block a removal, and no substitute is fetched": {
    installed,
    available: ["shim 1; provides lib"],
    request: { remove: ["lib"] },
    error: "dependants-broken",
    says: [
      "cannot remove lib without app, mid:",
      "  removing lib would break the installed mid 1-1, which needs lib",
      "  removing mid would break the installed app 1-1, which needs mid",
    ],
  },
  "a cascade takes dependants first": {
    installed,
    request: { remove: ["lib"], cascade: true },
    plan: ["remove app", "remove mid", "remove lib"],
    why: ["depends on mid", "depends on lib", "requested"],
  },
  "a cascade stops at a held package": {
    installed: ["app 1 held; needs lib", "lib 1"],
    request: { remove: ["lib"], cascade: true },
    error: "package-held",
  },
  "another installed provider keeps the dependant": {
    installed: ["app 1; needs mta", "exim 1; provides mta", "smtpd 1; provides mta"],
    request: { remove: ["exim"], cascade: true },
    plan: ["remove exim"],
  },
  "one provider is swapped for another": {
    installed: ["app 1; needs mta", "exim 1; provides mta; conflicts mta"],
    available: ["smtpd 1; provides mta; conflicts mta"],
    request: { remove: ["exim"], install: ["smtpd"] },
    plan: ["remove exim", "install smtpd 1"],
  },
  "an installed cycle can be removed": {
    installed: ["aa 1; needs bb", "bb 1; needs aa"],
    request: { remove: ["aa", "bb"] },
    plan: ["remove bb", "remove aa"],
  },
  "an installed package that replaces it blocks a removal": {
    installed: ["medlar 1; replaces quince", "quince 1"],
    request: { remove: ["quince"] },
    error: "dependants-broken",
  },
  "a name that is not installed gets a guess": {
    installed,
    request: { remove: ["apq"] },
    error: "package-not-installed",
    says: ['"apq" is not installed (did you mean "app"?)'],
  },
  "autoremove takes what the request leaves unneeded": {
    installed,
    request: { remove: ["app"], autoremove: true },
    plan: ["remove app", "remove mid", "remove lib"],
    why: ["requested", "no longer needed", "no longer needed"],
  },
  "autoremove spares what explicit and held packages need": {
    installed: [...installed, "pin 1 auto held; needs sh", "dash 1 auto; provides sh", "xx 1 auto"],
    request: { autoremove: true },
    plan: ["remove xx"],
  },
  "autoremove spares the successor of an explicit package": {
    installed: ["quince 1", "idle 1 auto"],
    available: ["medlar 1; replaces quince", "idle 2"],
    request: { upgrade: "all", autoremove: true },
    plan: ["remove idle", "remove quince", "install medlar 1"],
  },
})
