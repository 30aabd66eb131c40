import { assign } from "./assign.ts"
import { view } from "./bytes.ts"
import { parseDescriptor, type SecurityDescriptor, writeDescriptor } from "./descriptor.ts"
import { type Creator, inherit, type ObjectType } from "./inherit.ts"

/** A complete descriptor. Equal ones share one object, so each is worked on once. */
export interface Outcome {
  readonly sd: SecurityDescriptor
  readonly bytes: Uint8Array
  /** What its children get, by type and override. */
  readonly children: Map<string, Outcome>
}

/** The directory that holds `path`; the root is the empty path. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")))
}

/** The value at `key`, made on first use. */
export function remember<K, V>(
  map: { has(key: K): boolean; get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  if (!map.has(key)) map.set(key, make())
  return map.get(key) as V
}

const keyOf = (bytes: Uint8Array): string => view(bytes).toString("latin1")

/** Works out the descriptors that a tree will have once a transaction's overrides are in place. */
export class Forecast {
  readonly #overrideOf: (dir: string) => Uint8Array | undefined
  readonly #current: (dir: string) => Uint8Array | undefined
  readonly #creator: Creator
  readonly #reassigned: ReadonlySet<string>
  readonly #outcomes = new Map<string, Outcome>()
  readonly #orphans = new Map<string, Outcome>()
  readonly #directories = new Map<string, Outcome | undefined>()
  readonly #sources = new Map<string, string | undefined>()
  readonly #stored = new Map<string, Outcome | undefined>()

  constructor(
    overrideOf: (dir: string) => Uint8Array | undefined,
    current: (dir: string) => Uint8Array | undefined,
    creator: Creator,
    reassigned: ReadonlySet<string>,
  ) {
    this.#reassigned = reassigned
    this.#creator = creator
    this.#overrideOf = overrideOf
    this.#current = current
  }

  /** The nearest overridden directory at or above `dir`. */
  source(dir: string): string | undefined {
    if (dir === "") return undefined
    return remember(this.#sources, dir, () =>
      this.#overrideOf(dir) === undefined ? this.source(parentOf(dir)) : dir,
    )
  }

  /** What `dir` has on disk now, if that is known. */
  stored(dir: string): Outcome | undefined {
    return remember(this.#stored, dir, () => {
      const bytes = this.#current(dir)
      return bytes && this.#intern(parseDescriptor(bytes))
    })
  }

  /** What `dir` will have, or `undefined` if nothing at or above it is known. */
  directory(dir: string): Outcome | undefined {
    return remember(this.#directories, dir, () => {
      if (dir === "") return this.stored(dir)
      const override = this.#overrideOf(dir)
      // Inheritance happens once, at creation: a directory that exists keeps what it has.
      const stored = override ? undefined : this.stored(dir)
      if (stored !== undefined) return stored
      const parent = this.directory(parentOf(dir))
      if (override !== undefined) return this.overridden(dir, "dir", override)
      return parent && this.child(parent, "dir")
    })
  }

  /** What `path` has under its own override. Only creation resolves one; an existing entry stores it as given. */
  overridden(path: string, type: ObjectType, override: Uint8Array): Outcome {
    const parent = this.directory(parentOf(path))
    const stored = this.#reassigned.has(path) ? this.stored(path) : undefined
    if (stored === undefined) return this.child(parent, type, override)
    const supplied = parseDescriptor(override)
    return this.#intern(
      assign(stored.sd, { type, parent: parent?.sd, supplied, creator: this.#creator }),
    )
  }

  /** What a new entry gets from `parent` and its own override. */
  child(parent: Outcome | undefined, type: ObjectType, override?: Uint8Array): Outcome {
    const key = override ? `${type} ${keyOf(override)}` : type
    return remember(parent?.children ?? this.#orphans, key, () => {
      const supplied = override && parseDescriptor(override)
      return this.#intern(inherit({ type, parent: parent?.sd, supplied, creator: this.#creator }))
    })
  }

  #intern(sd: SecurityDescriptor): Outcome {
    const bytes = writeDescriptor(sd)
    return remember(this.#outcomes, keyOf(bytes), () => ({ sd, bytes, children: new Map() }))
  }
}
