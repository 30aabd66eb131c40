/**
 * `peipkg-usb`, the installer that `peipkg media create` puts on a medium. Its verbs are the
 * command line's own, sent through the SDK's `media` operations.
 *
 * @module
 */
export { installerProgram } from "./program.ts"
