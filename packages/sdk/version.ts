// Apart from the rest of the SDK, so that `--version` need not load it.
export { VERSION } from "@peipkg/store/version"
