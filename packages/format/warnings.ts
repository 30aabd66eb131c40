import { labelOf } from "./identity.ts"
import type { Metadata } from "./metadata.ts"
import { parseVersionOperand } from "./version.ts"

/** Other systems' names, which are well formed but match no Peios system. */
const MEANT_ARCHITECTURE = new Map([
  ["amd64", "x86_64"],
  ["x64", "x86_64"],
  ["arm64", "aarch64"],
  ["all", "noarch"],
  ["any", "noarch"],
])

/** What peipkg accepts in a manifest, but other tools or the package's author may not expect. */
export function manifestWarnings(manifest: Metadata): { code: string; message: string }[] {
  const { version, architecture, description, provides } = manifest
  const warnings: { code: string; message: string }[] = []
  const warn = (code: string, text: string): unknown =>
    warnings.push({ code, message: `${labelOf(manifest)}: ${text}` })
  const meant = MEANT_ARCHITECTURE.get(architecture)
  if (meant !== undefined)
    warn(
      "foreign-architecture",
      `no system installs the architecture ${architecture}; write ${meant}`,
    )
  if (/~\d/.test(version))
    warn(
      "tilde-number",
      "it sorts above the same version without the tilde; write ~rc1 for a pre-release",
    )
  if (/[^ -~]/.test(description))
    warn(
      "description-not-ascii",
      "its description is not ASCII, as PSD-009 §3.3 requires; peipkg reads it all the same",
    )
  for (const { name, version } of provides) {
    if (version === undefined || parseVersionOperand(version).revision !== undefined) continue
    warn(
      "provides-no-revision",
      `it provides ${name} ${version}, without a revision, and the Go peipkg refuses a whole repository over that; write ${version}-1`,
    )
  }
  return warnings
}
