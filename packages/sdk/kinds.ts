// Apart from the rest of the SDK, so that help and completions need not load it.
export { ELEVATED_KINDS } from "@peipkg/audit/kinds"
