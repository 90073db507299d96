#!/usr/bin/env bash
# The lint check of includes accepts the tree, and names each kind of fault.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

test/harness/include-order src

# refuses FILE HEADER MESSAGE
refuses() {
  rm -rf "$work/src"
  cp -r src "$work"
  mkdir -p "$(dirname "$work/src/$1")"
  echo "#include \"$2\"" >>"$work/src/$1"
  if test/harness/include-order "$work/src" 2>"$work/said"; then
    echo "$1 was allowed to include $2"
    exit 1
  fi
  grep -F "$3" "$work/said"
}

refuses pg/write/placement.cpp pg/maintenance/examine.h 'pg/write must not include'
refuses pg/live/store/entry.h pg/live/flush/flush.h 'pg/live/store must not include'
refuses pg/scan/node.cpp ../planner/cost.h 'write the path from src'
refuses core/curve.cpp postgres.h 'core must not include'
refuses pg/elsewhere/file.cpp pg/base/server.h 'pg/elsewhere is not listed'
