import { execFile, type ExecFileException } from "node:child_process"
import { decodeBase64, parsePublicKey, type Signer } from "@peipkg/crypto"
import { quote } from "@peipkg/text"
import { SignerError } from "./errors.ts"
import { attributesOf, percentDecode, splitUri } from "./uri.ts"

const MOST_OUTPUT = 64 * 1024

interface Command {
  readonly program: string
  readonly args: readonly string[]
  readonly seconds: number
}

function parse(uri: string): Command {
  const { path, query } = splitUri(uri)
  const program = percentDecode(path).toString()
  const attributes = attributesOf(query, "&", ["arg", "timeout"])
  const valuesOf = (wanted: string): string[] =>
    attributes.filter(([name]) => name === wanted).map(([, value]) => value.toString())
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
    const child = execFile(program, [...args, verb], options, (error, stdout, stderr) => {
      if (error === null) return resolve(stdout)
      const lastLine = stderr.toString().trim().split("\n").at(-1)!
      const cause = causeOf(error, seconds) + (lastLine === "" ? "" : `: ${quote(lastLine)}`)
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
      const signature =
        output.length === 64
          ? Uint8Array.from(output)
          : decodeBase64(output.toString().replace(/\s/g, "").replace(/==$/, ""))
      if (signature?.length === 64) return signature
      const cause = "printed neither 64 raw bytes nor their base64"
      throw new SignerError("signer-failed", `${command.program} sign ${cause}`)
    },
  }
}
