import { defineError } from "@peipkg/errors"

export class KacsError extends defineError("KacsError", {
  "sd-invalid": "Ask the producer to correct the security descriptor and rebuild the package.",
  "sddl-invalid": "Correct the SDDL; it looks like O:BAD:P(A;OICI;FA;;;BA)(A;OICI;FR;;;BU).",
  "sid-invalid": "Write the SID in full, like S-1-5-32-544.",
  "sd-unsupported":
    "Install on Peios, or run as root on a filesystem that stores extended attributes.",
  "kacs-unavailable": "Check that no seccomp filter or sandbox blocks the KACS system calls.",
  "kmes-refused": "Check the kernel's KMES settings and the privileges of your token.",
}) {}

/** Refuses a binary descriptor. */
export function malformed(why: string): never {
  throw new KacsError("sd-invalid", `invalid security descriptor: ${why}`)
}
