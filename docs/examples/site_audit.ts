// A plugin that posts every audit event to a site's collector.
//   AUDIT_URL=https://… peipkg --plugin site_audit.ts install NAME
import type { Plugin } from "peipkg"

export default {
  name: "site-audit",
  async audit(event, { signal }) {
    const response = await fetch(process.env.AUDIT_URL!, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(event),
      signal,
    })
    if (!response.ok) throw new Error(`the collector answered ${response.status}`)
  },
} satisfies Plugin
