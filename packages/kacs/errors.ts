import { defineError } from "@peipkg/errors"

export class KacsError extends defineError("KacsError", {
  "sd-invalid":
    "If it is a package's override, its producer must pack it again, best from SDDL. If it is on the disk, remove that security.peios.sd attribute and run `peipkg repair`.",
  "sddl-invalid":
    "SDDL is O:owner, G:group, then D: and entries of the form (type;flags;rights;;;who), as in O:BAD:P(A;OICI;FA;;;BA)(A;OICI;FR;;;BU).",
  "sid-invalid": "Write the SID in full, like S-1-5-32-544.",
  "sd-unsupported":
    "Peios denies all access to a file without its descriptor. Away from Peios, storing one takes root (CAP_SYS_ADMIN, which containers lack) and a filesystem with extended attributes.",
  "kacs-unavailable": "Check that no seccomp filter or sandbox blocks the KACS system calls.",
  "kmes-refused": "Check the kernel's KMES settings and the privileges of your token.",
}) {}

/** Refuses a binary descriptor. */
export function malformed(why: string): never {
  throw new KacsError("sd-invalid", `invalid security descriptor: ${why}`)
}
