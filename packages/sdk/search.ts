import { cachedListing, reachableRepositories, RepositoryError } from "@peipkg/index"
import { compareUtf8 } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { Operation } from "@peipkg/plan/call"
import { list } from "./queries.ts"

export interface Found {
  readonly name: string
  readonly version: string
  readonly architecture: string
  readonly repo: string
  readonly description: string
  readonly size_installed: number
  /** The version that is installed, if any is. */
  readonly installed: string | null
}

export function search(term: string): Operation<Found[]> {
  return Effect.gen(function* () {
    const repositories = yield* reachableRepositories
    if (repositories.length === 0)
      return yield* Effect.fail(
        new RepositoryError("no-repositories", "no repository is configured"),
      )
    const versions = new Map((yield* list).map(({ name, version }) => [name, version]))
    const needle = term.toLowerCase()
    const listings = yield* Effect.forEach(repositories, (repository) => cachedListing(repository))
    const found = listings.flatMap(({ repository, index }) =>
      index.packages
        .filter(({ name, description, provides }) =>
          [name, description.toLowerCase(), ...provides.map((each) => each.name)].some((text) =>
            text.includes(needle),
          ),
        )
        .map(({ name, version, architecture, description, size_installed }): Found => {
          return {
            name,
            version,
            architecture,
            repo: repository.name,
            description,
            size_installed,
            installed: versions.get(name) ?? null,
          }
        }),
    )
    return found.sort((a, b) => compareUtf8(a.name, b.name))
  })
}
