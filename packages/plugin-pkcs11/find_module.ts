import { existsSync, readFileSync, statSync } from "node:fs"
import { homedir, machine } from "node:os"
import { join, resolve } from "node:path"
import { SignerError } from "@peipkg/plugin-api"
import type { Pkcs11Uri } from "./uri.ts"

const LIBRARIES = [`/usr/lib/${machine()}-linux-gnu`, "/usr/lib64", "/usr/lib", "/usr/local/lib"]
const DIRECTORIES = LIBRARIES.flatMap((directory) => [join(directory, "pkcs11"), directory])

/** Where p11-kit lists the installed modules, each as `NAME.module`. */
const registries = (): string[] => [
  join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "pkcs11/modules"),
  "/etc/pkcs11/modules",
  "/usr/share/p11-kit/modules",
]

function registered(name: string): string[] {
  return registries()
    .map((directory) => join(directory, `${name}.module`))
    .filter(existsSync)
    .flatMap((file) => /^\s*module\s*:\s*(\S.*?)\s*$/m.exec(readFileSync(file, "utf8"))?.[1] ?? [])
}

/** The library that `module-path` or `module-name` means (RFC 7512 §2.4). The path may be a directory. */
export function findModule(uri: Pkcs11Uri): string {
  const [path, name] = [uri.get("module-path")?.toString(), uri.get("module-name")?.toString()]
  if (
    path !== undefined &&
    (name === undefined || !statSync(path, { throwIfNoEntry: false })?.isDirectory())
  )
    return path
  const files = [...(path || !name ? [] : registered(name)), `lib${name}.so`, `${name}.so`]
  const directories = path ? [path] : DIRECTORIES
  const found = files
    .flatMap((file) => directories.map((directory) => resolve(directory, file)))
    .find(existsSync)
  if (found !== undefined) return found
  throw new SignerError("pkcs11-not-found", `no PKCS#11 module is named ${JSON.stringify(name)}`, {
    hint: "Install the module, or give the absolute path of its library as ?module-path=.",
  })
}
