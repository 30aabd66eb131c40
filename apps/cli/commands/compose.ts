import type { Command } from "../program.ts"

export const COMPOSE_COMMANDS: readonly Command[] = []
