/**
 * The page's side of the worker. Hashing and parsing happen there, so that typing never waits.
 *
 * @module
 */
import type { QUESTIONS } from "./worker.ts"

type Questions = typeof QUESTIONS

const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" })
const broken = new Promise<never>((_, reject) =>
  worker.addEventListener("error", () => reject(new Error("the page's own checker did not load"))),
)

export function ask<Name extends keyof Questions>(
  name: Name,
  ...args: Parameters<Questions[Name]>
): Promise<Awaited<ReturnType<Questions[Name]>>> {
  const { port1, port2 } = new MessageChannel()
  worker.postMessage({ name, args }, [port2])
  return new Promise((resolve, reject) => {
    broken.catch(reject)
    port1.onmessage = ({ data }) => {
      port1.close()
      if ("failure" in data) reject(new Error(data.failure))
      else resolve(data.answer)
    }
  })
}
