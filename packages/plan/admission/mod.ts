/**
 * Whether a package may be used, from where, and with which consents. Steps go in; the consents that
 * they need come out, or a refusal. Nothing here does I/O. Every route ends here, since each is only
 * a way of proposing steps: install, a dependency, upgrade, replaces, undo, repair, a file, the cache,
 * a saved plan, a medium, a system file.
 *
 * The invariants:
 * 1. A disabled repository supplies nothing, from the cache either.
 * 2. No repository stands in for a name that one as trusted or more has a bad entry for.
 * 3. A package passes to a less trusted repository, or is removed by one, only with consent. Where
 *    its own is gone, or it came from a file, every repository that is not official is less trusted,
 *    except one anchored in the key that signed it.
 * 4. A critical package is removed, or passes to a less trusted repository, only if that is allowed too.
 * 5. Going back, content that is unsigned or that no index lists, a stand-in for a more trusted
 *    package, and a stale index or a doubtful clock each need their own consent.
 * 6. A package's signature, index entry and farm are judged by its repository as it is now, however
 *    the file was come by. A signature by a known key must verify, even on a file that no index lists.
 * 7. A consent follows from the system before and after, so what needs one alone needs it in any batch.
 * 8. A repair brings back only the bytes that were admitted before, so it asks for no consent.
 *
 * {@link admit} judges a plan from the indexes; {@link checkProvenance} and {@link admitContents}
 * judge each package once it is read. What depends on the files on disk, a descriptor override or a
 * modified file, is asked by the transaction.
 *
 * @module
 */
export { admit, type Circumstances, type Proposal } from "./admit.ts"
export { admitContents, checkProvenance, checkSignature } from "./contents.ts"
export { checkEnabled } from "./sources.ts"
