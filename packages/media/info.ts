import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { attempt } from "@peipkg/errors/effect"
import { sizeOf } from "./blobs.ts"
import { blobsOf, packagesOf } from "./contents.ts"
import { directoryOf, SCRIPT } from "./installer/layout.ts"
import type { Medium } from "./medium.ts"

/** What a medium says of itself. */
export interface MediumInfo {
  readonly created_at: string
  readonly architecture: string
  /** The processor that its installer runs on; `null` if it does not say. */
  readonly installer_architecture: string | null
  /** The names that it was made for. */
  readonly requested: readonly string[]
  readonly packages: readonly string[]
  /** Those of its packages that it carries because a system has them installed. */
  readonly builds: readonly string[]
  /** The bytes of packages and documents, without the installer. */
  readonly size: number
  readonly repositories: readonly {
    readonly name: string
    /** What a target that adds the repository will store. Nothing signs these two. */
    readonly base_url: string
    readonly priority: number
    readonly generated_at: string
    readonly age_seconds: number
  }[]
  /** Whether it carries a script of its own. */
  readonly script: boolean
}

export const infoOf = Effect.fnUntraced(function* ({ files, contents }: Medium) {
  const { created_at, architecture, requested, builds, repositories, installer } = contents
  const now = yield* Clock.currentTimeMillis
  const info: MediumInfo = {
    created_at,
    architecture,
    installer_architecture: contents.installer_architecture ?? null,
    requested,
    packages: packagesOf(contents).map(({ label }) => label),
    builds: builds.map(({ label }) => label),
    size: sizeOf(blobsOf(contents)),
    repositories: repositories.map(({ name, base_url, priority, generated_at }) => ({
      name,
      base_url,
      priority,
      generated_at,
      age_seconds: Math.floor((now - Date.parse(generated_at)) / 1000),
    })),
    script: yield* attempt(() => files.has(`${directoryOf(installer)}/${SCRIPT}`)),
  }
  return info
})
