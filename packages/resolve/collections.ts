export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0)

export function sortByName<T extends { readonly name: string }>(items: Iterable<T>): T[] {
  return [...items].sort((a, b) => compareText(a.name, b.name))
}

export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key)
  if (list === undefined) lists.set(key, [value])
  else list.push(value)
}

export function remember<K, V>(cache: Map<K, V>, key: K, compute: () => V): V {
  let value = cache.get(key)
  if (value === undefined) cache.set(key, (value = compute()))
  return value
}

/** `a, b, c`, cut short if there are many. */
export function listOf(names: readonly string[], most = 12): string {
  const shown = names.slice(0, most).join(", ")
  return names.length > most ? `${shown} and ${names.length - most} more` : shown
}
