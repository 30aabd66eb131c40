import { defineError } from "@peipkg/errors"

export class SdkError extends defineError("SdkError", {
  "plugin-broken": "Correct the plugin at that place, or get past it with --no-plugins.",
  "plan-invalid": "Give the whole of what `plan()` or `--dry-run --json` gave, unedited.",
  "plan-stale":
    "The system or its repositories have changed since. Make the plan again, and review the new one.",
  "policy-refused":
    "A plugin of this host forbids it, and no --authorise overrides that. Ask whoever keeps host.toml.",
  declined: "Nothing was changed. To go ahead without being asked, add --yes.",
  "critical-package":
    "The system may not work without it. If you mean it, add --allow-critical; otherwise leave it in the list, or drop what removes it.",
  "version-not-found": "Ask for one of the versions that there are, or give the package's file.",
  "build-differs": "`peipkg reinstall FILE` takes another build of the same version.",
  "repository-disabled":
    "If you trust it again, enable it with `peipkg repo set NAME enabled true`.",
  "cannot-undo": "`peipkg history` lists the transactions.",
  "repair-source-differs":
    "That version has been built again since. `peipkg reinstall NAME` takes the new build.",
  "not-a-system": "Check --root, and that the system's filesystems are mounted there.",
  "path-not-owned": "Give the path as it is inside the root, such as /usr/bin/env.",
  closed: "A system cannot be used after `close()`. Call `open()` again.",
}) {}
