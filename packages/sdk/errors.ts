import { defineError } from "@peipkg/errors"

export class QueryError extends defineError("QueryError", {
  "transaction-not-found": "`peipkg history` lists the transactions.",
}) {}
