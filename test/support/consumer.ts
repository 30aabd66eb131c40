import { cpSync, existsSync, mkdirSync, symlinkSync } from "node:fs"
import { CHECKOUT } from "./command.ts"
import { scratch, writeTree } from "./scratch.ts"

/** A project that has the built SDK as `peipkg`, and these files. It needs no registry. */
export function consumer(files = {}) {
  const dir = writeTree(scratch(), { "package.json": '{ "type": "module" }', ...files })
  mkdirSync(`${dir}/node_modules/peipkg/node_modules`, { recursive: true })
  for (const part of ["package.json", "lib", "types"].filter((each) =>
    existsSync(`${CHECKOUT}/dist/${each}`),
  ))
    cpSync(`${CHECKOUT}/dist/${part}`, `${dir}/node_modules/peipkg/${part}`, { recursive: true })
  for (const name of ["effect", "koffi", "@types"])
    symlinkSync(`${CHECKOUT}/node_modules/${name}`, `${dir}/node_modules/${name}`)
  return dir
}
