import { resolve } from "node:path"
import { obtainPackages, reachableRepositories, refreshRepository } from "@peipkg/index"
import type { Operation } from "@peipkg/plan/call"
import * as Effect from "effect/Effect"
import type { Blob, Contents } from "../contents.ts"
import { piecesOfHostFile } from "../installer/part.ts"
import type { Medium } from "../medium.ts"
import { copyRepository } from "./copy_repository.ts"
import { type Carried, findBuilds, listedPackage } from "./find_builds.ts"
import type { OtherRoot } from "./read_root.ts"
import { resolveNames, type Wishes } from "./resolve_names.ts"

/** What a medium is to hold. */
export interface Order extends Wishes {
  readonly architecture: string
  readonly roots: readonly OtherRoot[]
  /** Builds that it holds for a system already. */
  readonly kept: readonly Blob[]
}

/** All that goes on a medium, chosen but not yet fetched. */
export interface Gathered extends Pick<Contents, "repositories" | "builds"> {
  /** How to get each blob, by hash. */
  readonly sources: ReadonlyMap<string, Operation<Iterable<Uint8Array>>>
}

function sourceOf({ listed, pieces }: Carried): Operation<Iterable<Uint8Array>> {
  if (pieces !== undefined) return Effect.sync(pieces)
  return Effect.map(obtainPackages([listed], 1), (files) =>
    files.values().flatMap(({ root = "/", path }) => piecesOfHostFile(resolve(root, path))),
  )
}

/** Refreshes, then finds the packages and their repositories' documents. The lock must be held. */
export function gather(order: Order, previous: Medium | undefined): Operation<Gathered> {
  return Effect.gen(function* () {
    for (const { name } of yield* reachableRepositories) yield* refreshRepository(name)
    const named = (yield* resolveNames(order, order.architecture)).map(listedPackage)
    const builds = yield* findBuilds(order.roots, order.kept, previous)
    const all = [...named, ...builds]
    const listed = Map.groupBy(
      all.flatMap((each) => each.listed ?? []),
      ({ listing }) => listing.repository.name,
    )
    const copies = yield* Effect.forEach(listed, ([name, own]) =>
      copyRepository(name, [...new Map(own.map((each) => [each.entry.hash.value, each])).values()]),
    )
    const documents = copies.flatMap((each) => each.documents)
    return {
      repositories: copies.map(({ copy }) => copy),
      builds: builds.map(({ blob }) => blob),
      sources: new Map([
        ...documents.map(([hash, bytes]) => [hash, Effect.succeed([bytes])] as const),
        ...all.map((each) => [each.blob.hash, sourceOf(each)] as const),
      ]),
    }
  })
}
