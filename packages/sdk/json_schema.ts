import { AuditEvent } from "@peipkg/audit"
import { SystemFile } from "@peipkg/compose/system_file"
import type { Operation } from "@peipkg/plan/call"
import { plainOperation } from "@peipkg/plan/operation"
import { SavedPlan } from "@peipkg/plan/plan"
import { WrittenManifest } from "@peipkg/publish/manifest-schema"
import { RepoFile, SettingsFile } from "@peipkg/store"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { SCHEMA_NAMES, type SchemaName } from "./kinds.ts"
import { HostConfig } from "./plugins/host_config.ts"

/** A mistyped key is refused in a file that people write. What peipkg writes may gain keys. */
const SCHEMAS: Record<SchemaName, [Schema.Constraint, unknownKeys: "error" | "ignore"]> = {
  manifest: [WrittenManifest, "error"],
  settings: [SettingsFile, "error"],
  repo: [RepoFile, "error"],
  host: [HostConfig, "error"],
  system: [SystemFile, "error"],
  plan: [SavedPlan, "ignore"],
  event: [AuditEvent, "ignore"],
}

function jsonSchemaOf(name: SchemaName): Record<string, unknown> {
  const [source, onExcessProperty] = SCHEMAS[name]
  const { schema, definitions } = Schema.toJsonSchemaDocument(source, { onExcessProperty })
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    title: `peipkg ${name}`,
    ...schema,
    ...(Object.keys(definitions).length > 0 && { $defs: definitions }),
  }
}

export const schema = plainOperation(
  { name: Schema.Literals(SCHEMA_NAMES) },
  (name: SchemaName): Operation<Record<string, unknown>> => Effect.sync(() => jsonSchemaOf(name)),
)
