import { runCases } from "./testing/run_cases.ts"

const request = { upgrade: "all" }

runCases({
  "everything moves, dependencies first": {
    installed: ["app 1; needs lib", "lib 1", "same 1"],
    available: ["app 2; needs lib", "lib 2", "same 1"],
    request,
    plan: ["upgrade lib 2", "upgrade app 2"],
  },
  "a named upgrade brings along only the dependants that it must": {
    installed: ["app 1; needs lib<2", "lib 1", "tool 1; needs lib"],
    available: ["app 2; needs lib>=2", "lib 2", "tool 2; needs lib"],
    request: { upgrade: ["lib"] },
    plan: ["upgrade lib 2", "upgrade app 2"],
    why: ["requested", "depends on lib"],
  },
  "a named upgrade that would break a dependant is refused": {
    installed: ["app 1; needs lib<2", "lib 1"],
    available: ["lib 2"],
    request: { upgrade: ["lib"] },
    error: "dependants-broken",
    needsArchive: true,
    says: [
      "cannot upgrade lib:",
      "  lib is to be upgraded",
      "  lib 2-1 would break the installed app 1-1, which needs lib <2",
    ],
  },
  "under all it is kept back, and the rest go on": {
    installed: ["app 1; needs lib<2", "lib 1", "tool 1"],
    available: ["app 1", "lib 2", "tool 2"],
    request,
    plan: ["upgrade tool 2"],
    warns: ["kept-back"],
    has: {
      warnings: [
        {
          message:
            "lib 1-1 is kept back: lib 2-1 would break the installed app 1-1, which needs lib <2",
        },
      ],
    },
  },
  "nothing goes back, to the archive, or by a virtual name": {
    installed: ["app 2", "lib 2", "tool 1"],
    available: ["app 1", "app 3 archived", "box 9; provides app", "lib 1", "tool 2; needs lib<2"],
    request,
    plan: [],
    warns: ["kept-back", "withdrawn", "withdrawn"],
  },
  "nothing moves to a lesser repository while a greater carries it": {
    installed: ["app 1; needs lib<2", "lib 1"],
    available: ["app 1", "app 2 extra", "lib 2"],
    request,
    plan: [],
    warns: ["kept-back"],
  },
  "a package that its repository dropped moves, with a warning": {
    installed: ["app 1"],
    available: ["app 2 extra"],
    request,
    plan: ["upgrade app 2 extra"],
    warns: ["repository-changed"],
  },
  "a rename is followed even though a dependant names the old package": {
    installed: ["app 1; needs quince", "quince 1"],
    available: ["app 2; needs quince", "quince 1", "medlar 2; replaces quince; provides quince"],
    request,
    plan: ["remove quince", "install medlar 2", "upgrade app 2"],
    why: ["replaced by medlar", "replaces quince", "requested"],
    has: { operations: [{}, { replaces: ["quince"] }, {}] },
  },
  "a version that has outgrown its replacement is preferred": {
    installed: ["quince 1"],
    available: ["quince 2", "medlar 1; replaces quince<2"],
    request,
    plan: ["upgrade quince 2"],
    warns: ["successor-left-out"],
  },
  "alternatives that replace each other do not swap": {
    installed: ["aa 1; replaces bb"],
    available: ["aa 1; replaces bb", "bb 1; replaces aa"],
    request,
    plan: [],
  },
  "replacement from a lesser repository is reported": {
    installed: ["quince 1"],
    available: ["quince 1", "medlar 1 extra; replaces quince"],
    request,
    plan: ["remove quince", "install medlar 1 extra"],
    displaces: ["medlar replaces quince: quince"],
  },
  "a cycle that the old versions already meet is no obstacle": {
    installed: ["aa 1; needs bb", "bb 1; needs aa"],
    available: ["aa 2; needs bb>=2", "bb 2; needs aa"],
    request,
    plan: ["upgrade bb 2", "upgrade aa 2"],
  },
  "held and orphaned packages are reported": {
    installed: ["app 1 held", "old 1 extra orphaned"],
    available: ["app 2"],
    request,
    plan: [],
    warns: ["held-back", "orphaned"],
  },
  "a held package cannot be named": {
    installed: ["app 1 held"],
    available: ["app 2"],
    request: { upgrade: ["app"] },
    error: "package-held",
    says: ["app is held at 1-1"],
  },
  "an orphan that nobody claims cannot be named": {
    installed: ["app 1 extra orphaned"],
    request: { upgrade: ["app"] },
    error: "package-orphaned",
  },
  "an orphan that is claimed moves": {
    installed: ["app 1 extra orphaned"],
    available: ["app 2"],
    request: { upgrade: ["app"] },
    plan: ["upgrade app 2"],
    warns: ["repository-changed", "orphaned"],
  },
  "a downgrade takes its family along": {
    installed: ["app 2; needs lib=2", "lib 2", "plugin 2; needs app=2"],
    available: ["lib 1 archived", "plugin 1 archived; needs app=1"],
    request: { exact: ["app 1 archived; needs lib=1"] },
    plan: ["downgrade lib 1", "downgrade app 1", "downgrade plugin 1"],
  },
  "a rename can be undone": {
    installed: ["app 1; needs quince", "medlar 2; replaces quince; provides quince"],
    request: { exact: ["quince 1"], remove: ["medlar"] },
    plan: ["remove medlar", "install quince 1"],
  },
  "a split brings every successor, but none from a lesser repository": {
    installed: ["kit 1"],
    available: ["cli 1; replaces kit", "server 1; replaces kit", "spy 1 extra; replaces kit"],
    request: { upgrade: ["kit"] },
    plan: ["remove kit", "install cli 1", "install server 1"],
    why: ["replaced by cli", "replaces kit", "replaces kit"],
    warns: ["successor-left-out"],
  },
  "a successor that cannot come is named": {
    installed: ["kit 1"],
    available: ["cli 1; replaces kit", "server 1; replaces kit; needs gone"],
    request,
    plan: ["remove kit", "install cli 1"],
    warns: ["successor-left-out"],
    has: {
      warnings: [
        {
          message:
            "server 1-1 from main takes over part of kit, but cannot come: server 1-1 needs gone, but nothing provides gone",
        },
      ],
    },
  },
  "whatever does not move is named, with its reason": {
    installed: ["current 1", "dropped 1", "held 1 held", "lacking 1", "mine 1 file", "pulled 2"],
    available: ["current 1", "held 2", "lacking 2 absent", "pulled 1"],
    request,
    plan: [],
    warns: ["kept-back", "dropped", "held-back", "withdrawn"],
    kept: [
      "dropped: main no longer offers it, so it gets no updates",
      "held: it is held; held 2-1 is available",
      "lacking: lacking 2-1 from main is not on the medium",
      "pulled: main has gone back to 1-1",
    ],
  },
  "where the current version is absent, one in between is taken and named": {
    installed: ["tls 1"],
    available: ["tls 3 absent", "tls 2 archived"],
    request,
    plan: ["upgrade tls 2"],
    warns: ["passed-over"],
    kept: ["tls: tls 3-1 from main is not on the medium"],
  },
})
