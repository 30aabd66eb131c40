import { expect, test } from "vitest"
import { pkg, world } from "../../test/support/world.ts"
import { licenseOf } from "./license.ts"

test.each([
  ["", "NOASSERTION"],
  [" MIT ", "MIT"],
  ["(mit)", undefined],
  ["(MIT or Apache-2.0)and GPL-2.0+", "(MIT OR Apache-2.0) AND GPL-2.0+"],
  ["GPL-2.0-only WITH Linux-syscall-note", "GPL-2.0-only WITH Linux-syscall-note"],
  ["GPLv2, or ask us", undefined],
  ["Apache-2.0+", undefined],
  ["MIT AND LicenseRef-ours", undefined],
  ["(".repeat(100_000), undefined],
])("licence %# is an expression, or a reference to its text", (text, expression) => {
  const reference = { expression: expect.stringMatching(/^LicenseRef-[0-9a-f]+$/), text }
  expect(licenseOf(text)).toEqual(expression ? { expression } : reference)
})

test("the document has each package's hash, licence and dependencies", async () => {
  const w = await world()
  await w.offer([
    pkg("app", undefined, {
      dependencies: ["mailer >= 2"],
      optional_dependencies: ["absent", "c++"],
      license: "MIT",
    }),
    pkg("post", undefined, { provides: [{ name: "mailer", version: "2-1" }], license: "Ask us" }),
    pkg("c++", undefined, { provides: [{ name: "mailer", version: "1-1" }], license: "Ask us" }),
  ])
  await w.install("app", "c++")
  const sbom = await w.system.sbom()
  const [{ licenseId }] = sbom.hasExtractedLicensingInfos
  expect(sbom.hasExtractedLicensingInfos).toMatchObject([{ extractedText: "Ask us" }])
  expect(sbom.packages).toMatchObject([
    { licenseDeclared: "MIT", checksums: [{ checksumValue: (await w.system.info("app")).hash }] },
    { SPDXID: "SPDXRef-Package-cPP", name: "c++", licenseDeclared: licenseId },
    { name: "post", versionInfo: "1-1", licenseDeclared: licenseId },
  ])
  const relations = sbom.relationships.map((each) => Object.values(each).join(" "))
  expect(relations.filter((each) => !each.includes("DESCRIBES"))).toEqual([
    "SPDXRef-Package-app DEPENDS_ON SPDXRef-Package-post",
    "SPDXRef-Package-cPP OPTIONAL_DEPENDENCY_OF SPDXRef-Package-app",
  ])
  w.now += 1000
  expect(await w.system.sbom()).toEqual(sbom)
})
