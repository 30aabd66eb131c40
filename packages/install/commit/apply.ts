import type { Tree } from "@peipkg/linux"
import { quote } from "@peipkg/text"
import { isLike } from "../disk.ts"
import { InstallError } from "../errors.ts"
import { type Journal, temporary } from "../intent.ts"
import type { Work } from "../jobs/jobs.ts"
import { move, swap } from "./moves.ts"

/** Puts the staged entries in place: one rename for each step, every one of them reversible. */
export function* applySteps(tree: Tree, journal: Journal): Work<void> {
  for (const step of journal.steps) {
    const { path } = step
    // Staging takes time, and an edit saved meanwhile must not be swapped away as if it were ours.
    if (step.action !== "create" && !isLike(tree.stat(path), step.old)) {
      throw new InstallError(
        "changed-underfoot",
        `${quote(`/${path}`)} changed during the transaction`,
      )
    }
    if (step.action === "create") move(tree, temporary(journal, path, "staged"), path)
    else if (step.action === "replace") swap(tree, journal, path)
    else move(tree, path, temporary(journal, path, "backup"))
    yield 0
  }
}
