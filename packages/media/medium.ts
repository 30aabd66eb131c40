import { resolve } from "node:path"
import type { PeipkgError } from "@peipkg/errors"
import { type Root, withStore } from "@peipkg/store/service"
import type * as Effect from "effect/Effect"
import { type Contents, readContents } from "./contents.ts"
import { MediumFiles } from "./files.ts"

export interface Medium {
  readonly files: MediumFiles
  readonly contents: Contents
}

export function openMedium(directory: string): Effect.Effect<Medium, PeipkgError, Root> {
  return withStore(({ sys }) => {
    const files = new MediumFiles(sys, resolve(directory))
    return { files, contents: readContents(files) }
  })
}
