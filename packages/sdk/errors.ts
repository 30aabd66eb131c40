import { defineError } from "@peipkg/errors"

export class QueryError extends defineError("QueryError", {
  "transaction-not-found": "`peipkg history` lists the transactions.",
}) {}

export class SiteError extends defineError("SiteError", {
  "page-exists": "Rename your own page, then run the command again.",
}) {}
