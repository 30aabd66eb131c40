/**
 * A contract test for each port. Each function returns named checks that reject when the port
 * misbehaves, so they suit any test runner:
 *
 * ```ts
 * for (const { name, run } of signerContract({ signer })) test(name, run)
 * ```
 *
 * @module
 */
import assert from "node:assert/strict"
import { createHash } from "node:crypto"
import { type AuditEvent, ELEVATED_KINDS, type ElevatedAct, EVENT_TYPES } from "@peipkg/audit"
import type { Signer } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { Plugin } from "@peipkg/plugin-api"
import {
  fetchThrough,
  fileFetcher,
  httpFetcher,
  nextOf,
  type SchemeHandler,
  senderOf,
  type Transport,
} from "@peipkg/transport"
import { BUILD_EPOCH } from "@peipkg/trust"

export interface Check {
  readonly name: string
  readonly run: () => Promise<void>
}

type Maybe<A> = A | Promise<A>

const checks = (port: string, table: Record<string, () => Promise<void>>): Check[] =>
  Object.entries(table).map(([name, run]) => ({ name: `${port} ${name}`, run }))

const sample = (length: number): Buffer =>
  createHash("shake256", { outputLength: length }).update(String(length)).digest()

function builtInSender(): Transport["Service"]["send"] {
  const http = httpFetcher()
  return senderOf((url, options) => (url.protocol === "file:" ? fileFetcher : http)(url, options))
}

export interface TransportSubject {
  /** Its `next` is the built-in transport. */
  readonly transport: SchemeHandler
  /** Makes these bytes available under a name, and gives their URL. */
  serve(name: string, bytes: Uint8Array): Maybe<string>
}

export function transportContract({ transport, serve }: TransportSubject): Check[] {
  const builtIn = builtInSender()
  async function get(address: string, offset = 0): Promise<Response> {
    const [url, request] = [new URL(address), { signal: new AbortController().signal, offset }]
    return transport(url, { ...request, next: nextOf(builtIn, url, request) })
  }
  const bodyOf = async (response: Response): Promise<Buffer> =>
    Buffer.from(await response.arrayBuffer())
  async function roundTrip(name: string, bytes: Buffer): Promise<void> {
    // peipkg sends a plus sign as %2B.
    const response = await get((await serve(name, bytes)).replaceAll("+", "%2B"))
    assert.equal(response.status, 200)
    assert.ok((await bodyOf(response)).equals(bytes), "the body is not the bytes that were served")
  }
  return checks("transport", {
    "returns the exact bytes": () => roundTrip("contract.bin", sample(300_000)),
    "returns an empty file": () => roundTrip("contract-empty.bin", sample(0)),
    "copes with the characters of package names": () =>
      roundTrip("fig++_2:1.0~rc1-1.peipkg", sample(10)),
    async "answers 404 for a missing file, since a signature may be absent"() {
      const response = await get(`${await serve("contract-present.bin", sample(10))}.absent`)
      await response.body?.cancel()
      assert.equal(response.status, 404)
    },
    async "answers 206 with the rest, or 200 with the whole, when given an offset"() {
      const bytes = sample(1000)
      const response = await get(await serve("contract-offset.bin", bytes), 400)
      assert.ok([200, 206].includes(response.status), `the status is ${response.status}`)
      assert.ok(
        (await bodyOf(response)).equals(bytes.subarray(response.status === 206 ? 400 : 0)),
        "the body does not start where the status says",
      )
    },
    async "serves several requests at once"() {
      await Promise.all([1, 2, 3, 4].map((n) => roundTrip(`contract-${n}.bin`, sample(70_000 + n))))
    },
  })
}

export function signerContract({ signer }: { signer(): Maybe<Signer> }): Check[] {
  async function signs(...messages: Buffer[]): Promise<void> {
    const key = await signer()
    const signatures = await Promise.all(messages.map(async (message) => key.sign(message)))
    for (const [i, message] of messages.entries())
      assert.ok(
        nodeCrypto.verify(key.publicKey, message, signatures[i] ?? Uint8Array.of()),
        "the signature does not verify as plain Ed25519",
      )
  }
  return checks("signer", {
    async "gives the same raw 32-byte public key each time"() {
      const [first, second] = [await signer(), await signer()]
      assert.equal(first.publicKey.length, 32)
      assert.deepEqual([...first.publicKey], [...second.publicKey])
    },
    "signs a digest as it is, without hashing it again": () => signs(sample(32)),
    "signs several messages at once": () =>
      signs(sample(32), Buffer.alloc(32), Buffer.alloc(32, "\n")),
    async "is deterministic, so that packages are reproducible"() {
      const key = await signer()
      assert.deepEqual([...(await key.sign(sample(32)))], [...(await key.sign(sample(32)))])
    },
  })
}

export interface AuditSubject {
  readonly audit: NonNullable<Plugin["audit"]>
  /** Every event that has arrived so far, read back from wherever the sink puts them. */
  received(): Maybe<readonly AuditEvent[]>
}

export function auditContract({ audit, received }: AuditSubject): Check[] {
  const patience = { idleTimeoutMs: 10_000, retries: 0, backoffMs: 0 }
  const fetch = fetchThrough({ send: builtInSender(), env: process.env, ...patience }, true)
  let serial = 0
  async function delivers(changes: Partial<AuditEvent>[]): Promise<void> {
    const packages = [
      {
        name: "fig++",
        version: "2:1.0~rc1-1",
        architecture: "noarch",
        repo: "main",
        hash: "f".repeat(64),
        from_version: null,
      },
    ]
    const base = {
      origin_class: "peipkg",
      host: "contract.test",
      root: "/",
      operator: "S-1-5-18",
      packages,
      repo: "main",
      outcome: "success",
      reason: "",
      timestamp: "2026-12-01T00:00:00Z",
    } as const
    const events = changes.map((change): AuditEvent => ({
      id: crypto.randomUUID(),
      type: "peipkg.install",
      ...base,
      txn_id: ++serial,
      ...change,
    }))
    const earlier = (await received()).length
    for (const event of events)
      await audit(structuredClone(event), { signal: AbortSignal.timeout(10_000), fetch })
    const arrived = (await received()).slice(earlier)
    assert.equal(arrived.length, events.length, "each event must arrive exactly once")
    for (const [i, event] of events.entries()) assert.partialDeepStrictEqual(arrived[i], event)
  }
  return checks("audit sink", {
    "keeps every type of event whole and in order": () =>
      delivers(EVENT_TYPES.map((type) => ({ type }))),
    "keeps hostile text as text": () =>
      delivers([{ outcome: "rejection", reason: 'a\n{"type":"x"}\r\x1b[2J\0"]\\ é 🍎 \u2028%s' }]),
    "accepts an event without packages": () =>
      delivers([{ type: "peipkg.refresh", packages: [], repo: "" }]),
  })
}

export function authoriserContract({
  authoriser,
}: {
  authoriser(act: ElevatedAct): Maybe<boolean>
}): Check[] {
  return checks("authoriser", {
    async "answers true or false for every kind"() {
      for (const kind of ELEVATED_KINDS)
        assert.equal(
          typeof (await authoriser({ kind, detail: "a contract test" })),
          "boolean",
          kind,
        )
    },
    async "refuses a kind that it has never heard of"() {
      assert.equal(
        await authoriser({
          kind: "from-a-later-release",
          detail: "a contract test",
        } as unknown as ElevatedAct),
        false,
      )
    },
  })
}

export function clockContract({ clock }: { clock(): Date }): Check[] {
  return checks("clock", {
    async "gives a plausible Date at once"() {
      assert.ok(
        clock() instanceof Date && clock().getTime() >= BUILD_EPOCH,
        "not a Date after peipkg was built",
      )
    },
    async "does not run backwards"() {
      const times = Array.from({ length: 100 }, () => clock().getTime())
      assert.deepEqual(
        times,
        times.toSorted((a, b) => a - b),
      )
    },
  })
}
