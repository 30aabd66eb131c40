/**
 * The queries on what repositories offer, answered from a medium. The target keeps nothing of it.
 *
 * @module
 */
import { fromMedium, MediumOptions } from "@peipkg/media"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, options } from "@peipkg/plan/operation"
import * as Schema from "effect/Schema"
import * as offered from "./available.ts"
import { ListOptions } from "./queries.ts"
import { show as showOffered } from "./show.ts"

const GLANCE = { trusted: true, current: false, lasting: false }

function byWord<A>(query: (word: string) => Operation<A>) {
  return operation(
    { directory: Schema.String, name: Schema.String, options: MediumOptions },
    (directory: string, word: string, given: MediumOptions = {}) =>
      call(given, fromMedium(directory, given, GLANCE, query(word))),
  )
}

const MediumListOptions = options({ ...MediumOptions.fields, ...ListOptions.fields })

function byPattern<A>(query: (options: ListOptions) => Operation<A>) {
  return operation(
    { directory: Schema.String, options: MediumListOptions },
    (directory: string, given: typeof MediumListOptions.Type = {}) =>
      call(given, fromMedium(directory, given, GLANCE, query({ pattern: given.pattern }))),
  )
}

export const search = byWord(offered.search)
export const show = byWord(showOffered)
export const available = byPattern(offered.available)
export const upgradable = byPattern(offered.upgradable)
