#!/usr/bin/env bash
# The SQL of the pages below runs as pasted into an empty database, and prints what the page
# shows. A block marked `text` is the output of the last statement in the `sql` block before it.
set -euo pipefail

root=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# check PAGE: all of its blocks in one connection, with each block's output in a file of its own.
check() {
  local shown
  mkdir "$work/${1##*/}"
  cd "$work/${1##*/}"
  awk '/^```sql$/ { print "\\o " ++block ".out" >"page.sql"; file = "page.sql"; next }
       /^```text$/ { file = block ".shown"; next }
       /^```/ { file = ""; next }
       file { print >file }' "$root/$1"

  createdb manual_example
  psql -Xq -v ON_ERROR_STOP=1 -d manual_example -f page.sql
  dropdb --force manual_example

  # With no such file the pattern stays as it is, and diff fails.
  for shown in *.shown; do
    awk -v RS= '{ last = $0 } END { print last }' "${shown%.shown}.out" | sed 's/ *$//' |
      diff -u --label "$1, SQL block ${shown%.shown}" --label psql "$shown" -
  done
}

check README.md
check docs/tutorial.md
check docs/whole-reports.md
check docs/watches.md
check docs/courses.md
