import { execFile, type ExecFileException } from "node:child_process"
import { unescape } from "node:querystring"
import { parsePublicKey, type Signer } from "@peipkg/crypto/public"
import { SignerError } from "@peipkg/plugin-api"

const MOST_OUTPUT = 64 * 1024

interface Command {
  readonly program: string
  readonly args: readonly string[]
  readonly seconds: number
}

function parse(uri: string): Command {
  const [, path = "", query = ""] = /:([^?]*)\??(.*)/s.exec(uri) ?? []
  const [program, pairs] = [unescape(path), query.split("&").filter(Boolean)]
  if (/%(?![0-9a-f]{2})/i.test(uri)) {
    throw new SignerError("key-uri-invalid", "the key's URI has a % without two hexadecimal digits")
  }
  // A stray pair may be part of a secret, so it is never quoted.
  if (!pairs.every((pair) => /^(?:arg|timeout)=/.test(pair))) {
    throw new SignerError(
      "key-uri-invalid",
      `after its "?", the key's URI may have only arg, timeout`,
    )
  }
  const valuesOf = (name: string): string[] =>
    pairs
      .filter((pair) => pair.startsWith(`${name}=`))
      .map((pair) => unescape(pair.slice(name.length + 1)))
  const seconds = Number(valuesOf("timeout").at(-1) ?? 60)
  if (!program.includes("/")) {
    throw new SignerError("key-uri-invalid", "a signing command is a path: command:/usr/bin/sign")
  }
  if (!(seconds > 0 && seconds <= 86_400)) {
    throw new SignerError("key-uri-invalid", "timeout must be seconds, above 0 and up to a day")
  }
  return { program, args: valuesOf("arg"), seconds }
}

function causeOf({ code, killed, signal }: ExecFileException, seconds: number): string {
  if (code === "ERR_CHILD_PROCESS_STDIO_MAXBUFFER") return "printed more than 64 KiB"
  if (typeof code === "string") return `could not be started (${code})`
  if (killed) return `did not finish within ${seconds} s`
  return signal ? `was killed by ${signal}` : `exited with status ${code}`
}

/** The arguments may be secret, so a failure leaves them out. */
function run(
  { program, args, seconds }: Command,
  verb: string,
  input?: Uint8Array,
): Promise<Buffer> {
  const limits = { timeout: Math.ceil(seconds * 1000), maxBuffer: MOST_OUTPUT }
  const options = { ...limits, encoding: "buffer", killSignal: "SIGKILL" } as const
  return new Promise((resolve, reject) => {
    if ([program, ...args].some((word) => word.includes("\0"))) {
      throw new SignerError("signer-failed", "a signing command cannot have a NUL in it")
    }
    const child = execFile(program, [...args, verb], options, (error, stdout, stderr) => {
      if (error === null) return resolve(stdout)
      const lastLine = stderr.toString().trim().split("\n").at(-1) ?? ""
      const cause =
        causeOf(error, seconds) + (lastLine === "" ? "" : `: ${JSON.stringify(lastLine)}`)
      reject(new SignerError("signer-failed", `${program} ${verb} ${cause}`))
    })
    // A program that exits without reading is judged by its status and output.
    child.stdin?.on("error", () => {}).end(input)
  })
}

/**
 * `command:/path/to/program?arg=a&arg=b&timeout=60`, run without a shell.
 *
 * - `PROGRAM ARGS public-key` prints the key, as PEM or 32 raw bytes.
 * - `PROGRAM ARGS sign` reads a message and prints its signature, as 64 raw bytes or base64.
 */
export async function commandSigner(uri: string): Promise<Signer> {
  const command = parse(uri)
  const printed = await run(command, "public-key")
  return {
    publicKey: parsePublicKey(printed, `${command.program} public-key`),
    async sign(message) {
      const output = await run(command, "sign", message)
      if (output.length === 64) return Uint8Array.from(output)
      const text = output.toString().replace(/\s/g, "")
      if (/^[A-Za-z\d+/]{86}(?:==)?$/.test(text))
        return Uint8Array.from(Buffer.from(text, "base64"))
      const cause = "printed neither 64 raw bytes nor their base64"
      throw new SignerError("signer-failed", `${command.program} sign ${cause}`)
    },
  }
}
