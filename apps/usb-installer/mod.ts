/**
 * `peipkg-usb`, the installer that `peipkg media create` puts on a medium. It shares the command
 * line's parser and rendering, and works through the SDK's `media` operations.
 *
 * @module
 */
export { installerProgram } from "./program.ts"
