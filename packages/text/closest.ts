/** Edits between two words, where swapping neighbours counts as one. */
function distance(a: string, b: string): number {
  let twoBack: number[] = []
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      const change = previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1)
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]
      row[j] = Math.min(change, previous[j]! + 1, row[j - 1]! + 1)
      if (swapped) row[j] = Math.min(row[j]!, twoBack[j - 2]! + 1)
    }
    twoBack = previous
    previous = row
  }
  return previous[b.length]!
}

/** The choice that `typed` most likely meant, if any is near enough. Order never matters. */
export function closest(typed: string, choices: Iterable<string>): string | undefined {
  let best: string | undefined
  let bestDistance = Math.min(3, Math.max(1, Math.floor(typed.length / 3)))
  for (const choice of choices) {
    if (Math.abs(choice.length - typed.length) > bestDistance) continue
    const edits = distance(typed.toLowerCase(), choice.toLowerCase())
    if (edits < bestDistance || (edits === bestDistance && (best === undefined || choice < best))) {
      best = choice
      bestDistance = edits
    }
  }
  return best
}

/** ` (did you mean "x"?)` to end a message with, or nothing. */
export function didYouMean(typed: string, choices: Iterable<string>): string {
  const guess = closest(typed, choices)
  return guess === undefined || guess === typed ? "" : ` (did you mean "${guess}"?)`
}
