import { defineError } from "@peipkg/errors"

export class SdkError extends defineError("SdkError", {
  "plugin-broken": "Correct the plugin, or leave it out.",
  "plan-invalid": "Make the plan again.",
  "plan-stale": "Make the plan again, and review the new one.",
  "policy-refused":
    "A plugin of this host forbids it, and no --authorise overrides that. Ask whoever keeps host.toml.",
  declined: "Nothing was changed. To go ahead without being asked, add --yes.",
  "critical-package": "If you mean it, add --allow-critical.",
  "version-not-found":
    "`peipkg info NAME` shows the installed version; `peipkg refresh` may find others.",
  "build-differs": "`peipkg reinstall FILE` takes another build of the same version.",
  "repository-disabled":
    "If you trust it again, enable it with `peipkg repo set NAME enabled true`.",
  "lock-differs": "Write the lock again with `peipkg compose lock`, or build with --update.",
  "cannot-undo": "`peipkg history` lists the transactions.",
  "repair-source-differs":
    "The repository has changed that version. Upgrade or reinstall the package.",
  "not-a-system": "Check --root, and that the system's filesystems are mounted there.",
  "path-not-owned": "Give the path as it is inside the root, such as /usr/bin/env.",
  closed: "Open it again.",
}) {}
