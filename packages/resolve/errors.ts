import { defineError } from "@peipkg/errors"

export class ResolveError extends defineError("ResolveError", {
  "package-not-found": "Run `peipkg refresh`, or look for the name with `peipkg search`.",
  "package-not-installed": "`peipkg list` shows what is installed.",
  "package-held": "Release it with `peipkg unhold`, then try again.",
  "package-orphaned": "Audit the package, then add a repository that carries it, or uninstall it.",
  "foreign-architecture":
    "Use a build for this system's architecture, or a noarch one. For another machine's root, set `architecture` in its settings.toml before the first install.",
  "request-contradictory": "Ask for one thing for each package.",
  "dependency-unsatisfiable":
    "Run `peipkg refresh`, or add a repository that has what is missing, then try again.",
  "package-conflict":
    "Leave out or uninstall one of them; --cascade removes one that is installed.",
  "dependants-broken": "Uninstall the dependants too; `peipkg uninstall --cascade` does so.",
  "dependency-cycle":
    "Packages are installed dependencies first, so a cycle has no order. Their publisher must drop one dependency, or make it optional.",
  "resolve-too-complex": "Ask for fewer packages at once, or name the providers that you want.",
}) {}

export type ResolveCode = keyof typeof ResolveError.hints
