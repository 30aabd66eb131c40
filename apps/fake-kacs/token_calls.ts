import { type Sid, writeAcl, writeSid } from "@peipkg/kacs"
import { TOKEN_QUERY } from "@peipkg/kacs/abi"
import { errnoError } from "@peipkg/linux"
import { integer, type Memory, pointed, type Word } from "./memory.ts"
import { creatorOf, holds, levelOf, type Privilege, PRIVILEGES, type Token } from "./token.ts"

/** Above any descriptor that the real kernel hands out. */
const FIRST_TOKEN_FD = 2 ** 30
const REAL_TOKEN_FLAG = 0x1
const GROUP = { enabled: 0x7, owner: 0x8, denyOnly: 0x10 }

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeUInt32LE(value)
  return bytes
}

function groupsOf({ groups = [], owner_groups = [], deny_only_groups = [] }: Token): Uint8Array {
  const entry = (sid: Sid, attributes: number): Uint8Array => {
    const bytes = writeSid(sid)
    return Buffer.concat([uint32(bytes.length), bytes, uint32(attributes)])
  }
  const entries = [
    ...groups.map((sid) =>
      entry(sid, GROUP.enabled | (owner_groups.includes(sid) ? GROUP.owner : 0)),
    ),
    ...deny_only_groups.map((sid) => entry(sid, GROUP.denyOnly)),
  ]
  return Buffer.concat([uint32(entries.length), ...entries])
}

/** Four masks: present, enabled, enabled by default, and used. */
function privilegesOf(token: Token): Uint8Array {
  const mask = (holder: Token): bigint =>
    Object.entries(PRIVILEGES)
      .filter(([name]) => holds(holder, name as Privilege))
      .reduce((bits, [, bit]) => bits | (1n << BigInt(bit)), 0n)
  const present = mask({ ...token, disabled_privileges: [] })
  return new Uint8Array(BigUint64Array.of(present, mask(token), mask(token), 0n).buffer)
}

/** The answers to a query, by class. */
const CLASSES: Readonly<Record<number, (token: Token) => Uint8Array>> = {
  0x01: (token) => writeSid(token.user),
  0x02: groupsOf,
  0x03: privilegesOf,
  0x05: (token) => writeSid(`S-1-16-${levelOf(token)}`),
  0x06: (token) => writeSid(creatorOf(token).owner),
  0x07: (token) => writeSid(creatorOf(token).group),
  0x14(token) {
    const { defaultDacl } = creatorOf(token)
    return defaultDacl ? writeAcl(defaultDacl) : new Uint8Array()
  },
}

/** The open handles on a process's own token. */
export class TokenHandles {
  readonly #token: Token
  readonly #access = new Map<number, number>()
  #next = FIRST_TOKEN_FD

  constructor(token: Token) {
    this.#token = token
  }

  /** Call 1000. */
  open([flags, access]: readonly Word[]): number {
    if (integer(flags) & ~REAL_TOKEN_FLAG || integer(access) === 0) {
      throw errnoError("EINVAL", "kacs_open_self_token")
    }
    this.#access.set(this.#next, integer(access))
    return this.#next++
  }

  /** Returns false if `fd` is no token handle. */
  close(fd: number): boolean {
    return this.#access.delete(fd)
  }

  ioctl(memory: Memory, fd: number, request: number, argument: Uint8Array): number {
    const access = this.#access.get(fd)
    if (access === undefined || request !== TOKEN_QUERY.request) throw errnoError("ENOTTY", "ioctl")
    if (!(access & TOKEN_QUERY.access)) throw errnoError("EACCES", "ioctl")
    const query = pointed(argument, 16)
    const answer = CLASSES[query.readUInt32LE(0)]?.(this.#token)
    if (answer === undefined) throw errnoError("EINVAL", "ioctl")
    const room = query.readUInt32LE(4)
    query.writeUInt32LE(answer.length, 4)
    if (room === 0) return 0
    if (room < answer.length) throw errnoError("ERANGE", "ioctl")
    memory.at(query.readBigUInt64LE(8), answer.length).set(answer)
    return 0
  }
}
