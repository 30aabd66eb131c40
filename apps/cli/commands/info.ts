import type { InstalledPackage, Manifest, Offer } from "@peipkg/sdk"
import { formatBytes } from "@peipkg/text"
import type { Command } from "../program.ts"
import { columns, fields } from "../terminal/layout.ts"

function relationList(
  relations: readonly { name: string; constraint?: string; version?: string }[],
): string {
  return relations
    .map(({ name, constraint, version }) =>
      (constraint ?? version) ? `${name} (${constraint ?? version})` : name,
    )
    .join(", ")
}

/** An index entry lacks these. */
type OwnToFile = "schema_version" | "sd_overrides" | "build"

/** The lines that `info` and `inspect` share. */
export function manifestFields(
  manifest: Omit<Manifest, OwnToFile> & Partial<Manifest>,
): Record<string, string> {
  const { sd_overrides = [], build } = manifest
  return {
    Name: manifest.name,
    Version: manifest.version,
    Architecture: manifest.architecture,
    Description: manifest.description,
    Licence: manifest.license,
    Homepage: manifest.homepage,
    "Installed size": formatBytes(manifest.size_installed),
    Depends: relationList(manifest.dependencies),
    Suggests: relationList(manifest.optional_dependencies),
    Conflicts: relationList(manifest.conflicts),
    Provides: relationList(manifest.provides),
    Replaces: relationList(manifest.replaces),
    "Side effects": manifest.side_effects.join(", "),
    "SD overrides": sd_overrides.map(({ path }) => path).join(", "),
    Built: build ? `${build.timestamp} by ${build.farm_id}` : "",
  }
}

function installedFields(each: InstalledPackage): Record<string, string | null> {
  const orphaned = each.signer_revoked
    ? " (orphaned: its signing key is revoked)"
    : " (orphaned: the repository is gone)"
  return {
    ...manifestFields(each),
    Repository: (each.repo ?? "none; installed from a file") + (each.orphaned ? orphaned : ""),
    "Signed by": each.signer,
    Installed: `${each.installed_at}, ${each.explicit ? "explicitly" : "as a dependency"}${each.held ? ", held" : ""}`,
  }
}

function offerFields(offer: Offer): Record<string, string> {
  return {
    ...manifestFields(offer),
    Repository: offer.repo,
    "File size": formatBytes(offer.size_compressed),
    Installed: "no",
  }
}

function offerLines(offers: readonly Offer[], installed: InstalledPackage | null): string[] {
  const isInstalled = ({ hash, version, repo }: Offer): boolean =>
    installed?.hash
      ? installed.hash === hash
      : installed?.version === version && installed.repo === repo
  if (offers.every(isInstalled)) return []
  const rows = offers.map((offer) => [
    offer.version,
    offer.architecture,
    offer.repo,
    isInstalled(offer) ? "installed" : offer.archived ? "archived" : "",
  ])
  return ["Available:", ...columns(rows, "  ")]
}

export const INFO: Command = {
  name: "info",
  aliases: ["show"],
  operands: "NAME",
  summary: "Describe a package, with each version that is available",
  example: "info plumd",
  query: true,
  async run({ args, options, system }) {
    const { installed, available } = await (await system()).show(args.at(0), options)
    const [offer] = available
    const own = installed ? installedFields(installed) : offer ? offerFields(offer) : {}
    return {
      json: { ...(installed ?? offer), installed: installed?.version ?? null, available },
      lines: [...fields(own), ...offerLines(available, installed)],
    }
  },
}
