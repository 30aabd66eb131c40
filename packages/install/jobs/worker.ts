import { parentPort } from "node:worker_threads"
import { nativeSyscalls } from "@peipkg/linux"
import { serve } from "./serve.ts"

if (parentPort !== null) serve(parentPort, nativeSyscalls)
