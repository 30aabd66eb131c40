// A plugin that serves a repository from one SQLite file with a table `files (path, content)`.
//   REPO_DB=repo.db peipkg --plugin sqlite_transport.ts repo add main sqlite://repo --anchor …
import { DatabaseSync } from "node:sqlite"
import type { Plugin } from "peipkg"

export default {
  name: "sqlite-transport",
  transports: {
    async sqlite(url, { offset }) {
      using db = new DatabaseSync(process.env.REPO_DB!, { readOnly: true })
      const path = decodeURIComponent(url.pathname)
      const row = db.prepare("SELECT content FROM files WHERE path = ?").get(path)
      if (row === undefined) return new Response(null, { status: 404 })
      const rest = (row.content as Uint8Array).slice(offset)
      return new Response(rest, { status: offset > 0 ? 206 : 200 })
    },
  },
} satisfies Plugin
