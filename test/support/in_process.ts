import { PEIPKG, runProgram } from "@peipkg/cli"
import { vi } from "vitest"

/** The command on a world's root, run in this process, which is quicker than starting it. */
export const commandWithin =
  (w, ...plugins) =>
  async (...args) => {
    const output = { stdout: "", stderr: "" }
    const spies = Object.keys(output).map((name) =>
      vi
        .spyOn(process[name], "write")
        .mockImplementation((text) => Boolean((output[name] += text))),
    )
    const clock = { name: "clock", clock: () => new Date(w.now) }
    try {
      return {
        code: await runProgram(PEIPKG, ["--root", w.root, ...args], [clock, ...plugins]),
        ...output,
      }
    } finally {
      for (const spy of spies) spy.mockRestore()
    }
  }
