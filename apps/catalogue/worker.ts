/**
 * Holds the verified indexes, and answers the page's questions about them.
 *
 * @module
 */
import { messageOf } from "@peipkg/errors"
import { verifyPackage } from "@peipkg/format/public"
import { type IndexEntry, type LenientIndex, type ListedKey, usableKey } from "@peipkg/trust"
import { loadIndex, loadRepository } from "./repository.ts"

export interface Overview {
  readonly name: string
  readonly description: string
  readonly keys: readonly ListedKey[]
  readonly signer: string
  readonly index_version: number
  readonly generated_at: string
  /** How many entries are malformed, and so left out. */
  readonly spoiled: number
}

export type Summary = Pick<IndexEntry, "name" | "version" | "description">

const repository = loadRepository()
const active = repository.then(async (loaded) => {
  const index = await loadIndex(loaded, "active")
  const wordsOf = ({ name, description, provides }: IndexEntry): string =>
    [name, description, ...provides.map((each) => each.name)].join("\n").toLowerCase()
  return {
    ...index,
    words: index.packages.map(wordsOf),
    byName: new Map(index.packages.map((each) => [each.name, each])),
  }
})
let archive: Promise<LenientIndex> | undefined
const loadArchive = (): Promise<LenientIndex> =>
  (archive ??= repository.then((loaded) => loadIndex(loaded, "archive")))

export const QUESTIONS = {
  async overview(): Promise<Overview> {
    const { index_version, generated_at, spoiled } = await active
    const { descriptor, signer } = await repository
    const { name, description, signing } = descriptor.repo
    return {
      name,
      description,
      keys: signing.keys,
      signer,
      index_version,
      generated_at,
      spoiled: spoiled.length,
    }
  },

  /** Those that have every word: names that start with the term first, then names that hold it. */
  async search(
    term: string,
    from: number,
    count: number,
  ): Promise<{ total: number; found: Summary[] }> {
    const { packages, words } = await active
    const needle = term.trim().toLowerCase()
    const wanted = needle.split(/\s+/)
    const rank = ({ name }: IndexEntry): number =>
      name.startsWith(needle) ? 0 : name.includes(needle) ? 1 : 2
    const matches = packages.filter((_, i) => wanted.every((word) => words[i]?.includes(word)))
    const page = matches.sort((a, b) => rank(a) - rank(b)).slice(from, from + count)
    return {
      total: matches.length,
      found: page.map(({ name, version, description }) => ({ name, version, description })),
    }
  },

  /** `known` are the names in its relations that this repository has. */
  async describe(name: string): Promise<{ entry: IndexEntry; known: string[] } | undefined> {
    const { byName } = await active
    const entry = byName.get(name)
    if (entry === undefined) return undefined
    const related = [
      entry.dependencies,
      entry.optional_dependencies,
      entry.conflicts,
      entry.replaces,
    ].flat()
    return { entry, known: related.map((each) => each.name).filter((each) => byName.has(each)) }
  },

  async versions(name: string): Promise<IndexEntry[]> {
    const all = [...(await active).packages, ...(await loadArchive()).packages].filter(
      (each) => each.name === name,
    )
    return [...new Map(all.map((each) => [each.hash.value, each])).values()]
  },

  async check(
    file: File,
  ): Promise<{ name: string; version: string; signer: string; listed: boolean }> {
    const { ring } = await repository
    const keys = ring.keys.map(({ publicKey }) => publicKey)
    const { manifest, signer, hash } = await verifyPackage(file.stream(), { keys }).catch(
      (error) => {
        // The ring can tell a revoked key from an unknown one.
        if (error.code === "signature-unknown-key")
          usableKey(ring, error.details.fingerprint, Date.now())
        throw error
      },
    )
    usableKey(ring, signer, Date.now())
    const lists = ({ packages }: LenientIndex): boolean =>
      packages.some((each) => each.hash.value === hash)
    const listed = lists(await active) || (await loadArchive().then(lists, () => false))
    return { name: manifest.name, version: manifest.version, signer, listed }
  },
}

addEventListener("message", async ({ data: { name, args }, ports: [port] }) => {
  const question: (...given: never[]) => unknown = QUESTIONS[name as keyof typeof QUESTIONS]
  try {
    port?.postMessage({ answer: await question(...(args as never[])) })
  } catch (error) {
    port?.postMessage({ failure: messageOf(error) })
  }
})
