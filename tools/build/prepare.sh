#!/bin/sh
# npm runs this after `npm ci`, and before it packs or installs from git.
set -eu
cd "$(dirname "$0")/../.."

# Under `npm install -g git+…`, npm prepares its temporary clone with a second global install. That
# fetches no development dependency, and turns the real destination into a link to the clone. Both
# are mended here. Nothing else is being unpacked there meanwhile only because package.json has
# `bundleDependencies`, which makes npm unpack this package before its dependencies.
destination=${npm_config_global_prefix:-}/lib/node_modules/peipkg
if [ -n "${_PACOTE_NO_PREPARE_:-}" ] && [ -L "$destination" ] && [ "$destination" -ef . ]; then
  rm "$destination"
  mkdir "$destination"
fi
if [ ! -d node_modules/typescript ] || [ ! -d node_modules/@peipkg/cli ]; then
  npm ci --global=false --location=project --prefix . --include=dev --include=optional \
    --ignore-scripts --no-audit --no-fund >&2
fi
PATH=$PWD/node_modules/.bin:$PATH exec node tools/build/build.ts
