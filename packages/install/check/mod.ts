export { checkInstalled, type FileProblem } from "./check_installed.ts"
export { isMendable, mend } from "./mend.ts"
export { checkOwnFiles } from "./own_files.ts"
