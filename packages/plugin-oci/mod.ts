/**
 * Hash stores in OCI registries, as `oci://host/name`. Each chunk is a blob, and a tagged manifest
 * keeps it from garbage collection. It is loaded by default.
 *
 * @module
 */
import type { Plugin } from "@peipkg/plugin-api"
import { ociStore } from "./store.ts"

export default { name: "oci", hashStores: { oci: ociStore } } satisfies Plugin
