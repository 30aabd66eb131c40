import { execFileSync } from "node:child_process"
import { tool } from "@peipkg/test/needs"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { describe, expect, test } from "vitest"
import { completionScript } from "./completions.ts"
import { manPage } from "./man_page.ts"
import { PEIPKG } from "./peipkg.ts"
import { commandsOf } from "./program.ts"

const LIST = 'peipkg() { [ "$2" = r ] && printf "plumd  1-1\\nlibpear  1-1\\n"; }'

/** What each shell offers for a line. zsh's own matcher needs a terminal, so its offers are filtered here. */
const SHELLS = {
  bash: (line) =>
    `${LIST}; COMP_WORDS=(${line}''); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _peipkg; printf '%s\\n' "\${COMPREPLY[@]}"`,
  zsh: (line) =>
    `${LIST}; compadd() { shift; print -l -- \${(M)@:#\${words[CURRENT]}*}; }; _files() { print -l \${words[CURRENT]}*; }; words=(${line}''); CURRENT=$#words; _peipkg`,
  fish: (line) =>
    `function peipkg; test $argv[2] = r; and printf 'plumd  1-1\\nlibpear  1-1\\n'; end; complete -C '${line}' | cut -f1`,
}

describe.each(Object.keys(SHELLS))("%s", (shell) => {
  test.skipIf(!tool(shell)).each([
    ["peipkg un", ["undo", "unhold", "uninstall"]],
    ["peipkg --root r repo re", ["remove", "reset"]],
    ["peipkg publish key re", ["retire", "revoke"]],
    ["peipkg install aa --dr", ["--dry-run"]],
    ["peipkg install --authorise un", ["unindexed", "unsigned"]],
    ["peipkg --root r remove pl", ["plumd"]],
    ["peipkg inspect he", ["hello.peipkg"]],
  ])("completes %j", (line, expected) => {
    const cwd = writeTree(scratch(), { "hello.peipkg": "" })
    const script = `${shell === "zsh" ? "compdef() { :; }\n" : ""}${completionScript(PEIPKG, shell)}\n${SHELLS[shell](line)}`
    const output = execFileSync(shell, ["-c", script], {
      cwd,
      encoding: "utf8",
      env: { PATH: process.env.PATH, HOME: scratch() },
    })
    expect(output.trim().split("\n").sort()).toEqual(expected)
  })
})

test.skipIf(!tool("groff"))(
  "the manual page renders without complaint, with every verb's example",
  () => {
    const text = execFileSync("sh", ["-c", "groff -man -ww -Tascii -P-cbu -rLL=200n 2>&1"], {
      input: manPage(PEIPKG, "1"),
      encoding: "utf8",
    })
    expect(text).not.toContain("warning:")
    expect(commandsOf(PEIPKG).filter(({ example }) => !text.includes(`peipkg ${example}`))).toEqual(
      [],
    )
  },
)
