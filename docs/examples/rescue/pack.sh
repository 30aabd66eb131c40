#!/bin/sh
# Packs the two packages that rescue.toml names, into the working directory.
#   sh pack.sh STATIC-BUSYBOX KERNEL-MODULE...
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# pack NAME DIRECTORY FILE...
pack() {
  name=$1 directory=$work/$1/$2
  shift 2
  mkdir -p "$directory"
  cp "$@" "$directory"
  printf 'name = "%s"\nversion = "1-1"\narchitecture = "x86_64"\n' "$name" > "$work/$name.toml"
  peipkg pack "$work/$name" --manifest "$work/$name.toml" -o "$name.peipkg"
}

pack busybox usr/bin "$1"
shift
pack rescue-drivers opt/rescue-drivers "$@"
