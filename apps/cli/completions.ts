import { spell } from "./arguments.ts"
import { nextWords } from "./parse.ts"
import { commandsOf, type Flag, type Program } from "./program.ts"

/** What may follow some words. `verb` is set once they make a whole one. */
interface Next {
  readonly words: readonly string[]
  readonly flags: readonly string[]
  readonly operands: "installed" | "files" | "none"
  readonly verb?: boolean
}

/** Each shell walks the words typed so far into a `verb`, skipping flags and their values, then looks it up. */
interface Table {
  /** Flags that take a value, with the values allowed; none means a file. */
  readonly valued: ReadonlyMap<string, readonly string[]>
  /** By verb or start of a verb: the words that may follow, its flags, and what its operands are. */
  readonly verbs: ReadonlyMap<string, Next>
}

const OF_INSTALLED = [
  "upgrade",
  "downgrade",
  "uninstall",
  "hold",
  "unhold",
  "why",
  "info",
  "files",
  "verify",
  "repair",
  "reinstall",
  "mark explicit",
  "mark auto",
]

function tableOf(program: Program): Table {
  const commands = commandsOf(program)
  const spellings = (flag: Flag): string[] =>
    [flag.name, ...(flag.aliases ?? [])].map((name) => spell({ name }))
  const all = [...program.flags, ...commands.flatMap(({ flags = [] }) => flags)].filter(
    ({ value }) => value !== undefined,
  )
  const valued = new Map(
    all.flatMap((flag) => spellings(flag).map((name) => [name, flag.choices ?? []] as const)),
  )
  const verbs = new Map<string, Next>()
  for (const command of commands) {
    const { name, aliases = [], flags = [], operands } = command
    const words = name.split(" ")
    for (let length = 0; length < words.length; length++) {
      const start = words.slice(0, length)
      verbs.set(start.join(" "), {
        words: nextWords(program, start),
        flags: program.flags.map(spell),
        operands: "none",
      })
    }
    const kind = OF_INSTALLED.includes(name)
      ? "installed"
      : /FILE|DIR|PATH|SCRIPT|KEY/.test(operands)
        ? "files"
        : "none"
    const entry = {
      words: [...(command.choices ?? [])],
      flags: [...flags, ...program.flags].map(spell),
      operands: kind,
      verb: true,
    } as const
    for (const each of [name, ...aliases]) verbs.set(each, entry)
  }
  return { valued, verbs }
}

const prefixesOf = ({ verbs }: Table): string[] =>
  [...verbs].filter(([, { words, verb }]) => words.length > 0 && !verb).map(([name]) => name)

/** The part that bash and zsh share: from `typed`, `previous` and `current` it sets `offer` and `kind`. */
function posixBody(name: string, table: Table): string {
  const choices = [...table.valued].map(
    ([flag, values]) =>
      `    ${flag}) offer="${values.join(" ")}" kind=${values.length > 0 ? "none" : "files"} ;;`,
  )
  const verbs = [...table.verbs].map(
    ([verb, { words, flags, operands }]) =>
      `        "${verb}") offer="${words.join(" ")}" flags="${flags.join(" ")}" kind=${operands} ;;`,
  )
  return `  local verb="" skip="" root=/ word offer="" flags="" kind=none
  for word in "\${typed[@]}"; do
    if [ -n "$skip" ]; then [ "$skip" = --root ] && root=$word; skip=""; continue; fi
    case $word in
      ${[...table.valued.keys()].join("|")}) skip=$word ;;
      -*) ;;
      *) case $verb in ${prefixesOf(table)
        .map((prefix) => `"${prefix}"`)
        .join("|")}) verb="\${verb:+$verb }$word" ;; esac ;;
    esac
  done
  case $skip in
${choices.join("\n")}
    *)
      case $verb in
${verbs.join("\n")}
      esac
      case $current in -*) offer=$flags kind=none ;; esac ;;
  esac
  [ $kind = installed ] && offer=$(${name} --root "$root" list 2>/dev/null | cut -d' ' -f1 | grep -x '[a-z0-9+.-]*' | tr '\\n' ' ')`
}

function bash(name: string, table: Table): string {
  return `_${name}() {
  local current=\${COMP_WORDS[COMP_CWORD]} typed=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
${posixBody(name, table)}
  mapfile -t COMPREPLY < <(if [ $kind = files ]; then compgen -f -- "$current"; else compgen -W "$offer" -- "$current"; fi)
  [ $kind != files ] || compopt -o filenames 2>/dev/null
}
complete -F _${name} ${name}`
}

function zsh(name: string, table: Table): string {
  return `#compdef ${name}
_${name}() {
  local current=\${words[CURRENT]}
  local -a typed=("\${(@)words[2,CURRENT-1]}")
${posixBody(name, table)}
  if [ $kind = files ]; then _files; else compadd -- \${=offer}; fi
}
if [ "\${funcstack[1]}" = _${name} ]; then _${name} "$@"; else compdef _${name} ${name}; fi`
}

function fish(name: string, table: Table): string {
  const files = "__fish_complete_path $current"
  const installed = `${name} --root $root list 2>/dev/null | string match -r '^[a-z0-9+.-]+'`
  const print = (words: readonly string[]): string => `printf '%s\\n' ${words.join(" ")}`
  const choices = [...table.valued].map(
    ([flag, values]) => `    case '${flag}'; ${values.length > 0 ? print(values) : files}; return`,
  )
  const verbs = [...table.verbs].map(([verb, { words, flags, operands }]) => {
    const plain = { installed, files, none: words.length > 0 ? print(words) : "true" }[operands]
    return `    case '${verb}'; if string match -q -- '-*' $current; ${print(flags)}; else; ${plain}; end`
  })
  return `function __${name}_complete
  set -l current (commandline -ct); set -l verb ''; set -l skip ''; set -l root /
  for word in (commandline -opc)[2..]
    if test -n "$skip"; test "$skip" = --root; and set root $word; set skip ''
    else if contains -- $word ${[...table.valued.keys()].join(" ")}; set skip $word
    else if not string match -q -- '-*' $word; and contains -- "$verb" ${prefixesOf(table)
      .map((prefix) => `'${prefix}'`)
      .join(" ")}
      set verb (string trim "$verb $word")
    end
  end
  switch "$skip"
${choices.join("\n")}
  end
  switch "$verb"
${verbs.join("\n")}
  end
end
complete -c ${name} -f -a '(__${name}_complete)'`
}

export function completionScript(program: Program, shell: "bash" | "zsh" | "fish"): string {
  return { bash, zsh, fish }[shell](program.name, tableOf(program))
}
