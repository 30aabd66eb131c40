#!/bin/sh
# npm runs this after `npm ci`, and before it packs or installs from git.
set -eu
cd "$(dirname "$0")/../.."

# Under `npm install -g git+…`, npm has not fetched the development dependencies.
if [ ! -d node_modules/typescript ] || [ ! -d node_modules/@peipkg/cli ]; then
  npm ci --global=false --location=project --prefix . --include=dev --include=optional \
    --ignore-scripts --no-audit --no-fund >&2
fi
PATH=$PWD/node_modules/.bin:$PATH exec node tools/build/build.ts
