import { PACKAGE_OPERATORS } from "./token.ts"

export const HELP = `peipkg-fake-kacs: run peipkg against a fake Peios kernel

Usage:
  init ROOT                    Prepare a root: administrators write, users read
  run ROOT --as WHO -- ARGS... Run \`peipkg --root ROOT ARGS\`; WHO is admin, user or TOKEN.json
  sd ROOT PATH                 Print a path's security descriptor as SDDL
  sd ROOT PATH SDDL            Replace the parts of it that SDDL gives
  events ROOT                  Print what KMES received, as JSON Lines
  operations ROOT              Print the kernel's record of file operations, as JSON Lines
  check                        Answer granted or denied to each line of standard input:
                               {"sd": base64, "sids": [user, groups...], "desired": mask}

A token file:
  {
    "user": "S-1-5-21-1000-2000-3000-1002",
    "groups": ["BU", "${PACKAGE_OPERATORS}"],
    "privileges": ["SeAuditPrivilege"]
  }

That second group may write peipkg's own state, which every install needs. Further keys are
owner_groups, deny_only_groups, disabled_privileges, integrity, primary_group and default_dacl.
`
