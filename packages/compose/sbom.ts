/**
 * The installed packages as an SPDX 2.3 document.
 *
 * @module
 */
import { createHash } from "node:crypto"
import { formatTimestamp, type Relation, satisfies } from "@peipkg/format"
import { plainOperation } from "@peipkg/plan/operation"
import { installedIn, reading } from "@peipkg/plan/state"
import type { InstalledPackage } from "@peipkg/store"
import { VERSION } from "@peipkg/store/version"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { licenseOf } from "./license.ts"

interface SpdxPackage {
  readonly SPDXID: string
  readonly name: string
  readonly versionInfo: string
  readonly downloadLocation: "NOASSERTION"
  readonly filesAnalyzed: false
  /** Of the package file. The Go tool records none. */
  readonly checksums?: readonly { readonly algorithm: "SHA256"; readonly checksumValue: string }[]
  readonly licenseDeclared: string
  readonly licenseConcluded: "NOASSERTION"
  readonly copyrightText: "NOASSERTION"
  readonly summary?: string
  readonly homepage?: string
  readonly sourceInfo?: string
  readonly externalRefs: readonly {
    readonly referenceCategory: "PACKAGE-MANAGER"
    readonly referenceType: "purl"
    readonly referenceLocator: string
  }[]
}

interface Relationship {
  readonly spdxElementId: string
  readonly relationshipType: "DESCRIBES" | "DEPENDS_ON" | "OPTIONAL_DEPENDENCY_OF"
  readonly relatedSpdxElement: string
}

/** A software bill of materials, with the keys of SPDX's JSON form. */
export interface Sbom {
  readonly spdxVersion: "SPDX-2.3"
  readonly dataLicense: "CC0-1.0"
  readonly SPDXID: string
  readonly name: string
  readonly documentNamespace: string
  readonly creationInfo: { readonly created: string; readonly creators: readonly string[] }
  readonly packages: readonly SpdxPackage[]
  readonly relationships: readonly Relationship[]
  readonly hasExtractedLicensingInfos: readonly {
    readonly licenseId: string
    readonly name: string
    readonly extractedText: string
  }[]
}

const DOCUMENT = "SPDXRef-DOCUMENT"
/** Validators want a home page to have a domain name. */
const PUBLIC_PAGE = /^https?:\/\/(?:[a-z\d]+[.-])*[a-z\d]+\.[a-z]{2,}(?:[:/]\S*)?$/i

/** An identifier may not hold `+`. Names have no capitals, so no two get the same one. */
const idOf = ({ name }: InstalledPackage): string => `SPDXRef-Package-${name.replaceAll("+", "P")}`

function describe(installed: InstalledPackage): SpdxPackage {
  const { name, version, architecture, hash, license, description, homepage, build } = installed
  const purl = `pkg:generic/${encodeURIComponent(name)}@${encodeURIComponent(version)}?arch=${architecture}`
  return {
    SPDXID: idOf(installed),
    name,
    versionInfo: version,
    downloadLocation: "NOASSERTION",
    filesAnalyzed: false,
    ...(hash && { checksums: [{ algorithm: "SHA256", checksumValue: hash }] }),
    licenseDeclared: licenseOf(license).expression,
    licenseConcluded: "NOASSERTION",
    copyrightText: "NOASSERTION",
    ...(description && { summary: description }),
    ...(PUBLIC_PAGE.test(homepage) && { homepage }),
    ...(build.source_ref && { sourceInfo: `built from ${build.source_ref}` }),
    externalRefs: [
      { referenceCategory: "PACKAGE-MANAGER", referenceType: "purl", referenceLocator: purl },
    ],
  }
}

/** Each dependency leads to every installed package that meets it, by its own name or a virtual one. */
function relate(installed: readonly InstalledPackage[]): Relationship[] {
  const offers = Map.groupBy(
    installed.flatMap((by) =>
      [by, ...by.provides].map(({ name, version }) => ({ name, version, by })),
    ),
    ({ name }) => name,
  )
  const providersOf = (relations: readonly Relation[], self: InstalledPackage): string[] => {
    const meeting = relations.flatMap(({ name, constraint }) =>
      (offers.get(name) ?? []).filter(
        ({ version, by }) => by !== self && (!version || satisfies(version, constraint)),
      ),
    )
    return [...new Set(meeting.map(({ by }) => idOf(by)))]
  }
  const link = (
    from: string,
    type: Relationship["relationshipType"],
    to: string,
  ): Relationship => ({
    spdxElementId: from,
    relationshipType: type,
    relatedSpdxElement: to,
  })
  if (installed.length === 0) return [link(DOCUMENT, "DESCRIBES", "NONE")]
  return installed.flatMap((each) => [
    link(DOCUMENT, "DESCRIBES", idOf(each)),
    ...providersOf(each.dependencies, each).map((id) => link(idOf(each), "DEPENDS_ON", id)),
    ...providersOf(each.optional_dependencies, each).map((id) =>
      link(id, "OPTIONAL_DEPENDENCY_OF", idOf(each)),
    ),
  ])
}

/** It is dated by the latest install, so one state of a root has one document. */
function documentOf(installed: readonly InstalledPackage[], now: number): Sbom {
  const times = installed.map(({ installed_at }) => installed_at).sort()
  const texts = new Map(
    installed.map(({ license }) => licenseOf(license)).map((each) => [each.expression, each.text]),
  )
  const content = {
    creationInfo: {
      created: times.at(-1) ?? formatTimestamp(now),
      creators: [`Tool: peipkg-${VERSION}`],
    },
    packages: installed.map(describe),
    relationships: relate(installed),
    hasExtractedLicensingInfos: [...texts].flatMap(([licenseId, extractedText]) =>
      extractedText === undefined ? [] : { licenseId, name: "NOASSERTION", extractedText },
    ),
  }
  const digest = createHash("sha256").update(JSON.stringify(content)).digest("hex")
  return {
    spdxVersion: "SPDX-2.3",
    dataLicense: "CC0-1.0",
    SPDXID: DOCUMENT,
    name: "installed-packages",
    documentNamespace: `https://spdx.org/spdxdocs/peipkg-${digest}`,
    ...content,
  }
}

export const sbom = plainOperation({}, () =>
  Effect.flatMap(Clock.currentTimeMillis, (now) =>
    reading((db, store) => documentOf(installedIn(store, db), now)),
  ),
)
