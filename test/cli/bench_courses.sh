#!/usr/bin/env bash
# lss-bench courses: every measure at a tiny size. No time is judged.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "bench_courses.sh: $*" >&2
  cat out >&2
  exit 1
}

holds() { jq -e "$1" out >/dev/null || fail "the results lack $1"; }

tiny=(--objects 400 --moves 1 --timed-moves 1 --queries 5 --distance 100 --asking-time 0.1)

lss-bench courses "${tiny[@]}" --seconds 6 --scales 1,2 --json >out || fail "it failed"
holds '.mismatches == 0 and .checks >= 80 and [.trials[].objects] == [400, 800]'
holds '.trials[0].updates | length == 2 and .[0].rows == .[1].rows and .[0].rows > 350'
holds '.trials[0].queries | length == 4 and all(.rows > 0 and (.entrants | length == 4))'
holds '[.trials[].experiments[] | [.name, (.entrants | length)]]
  == [["knn", 3], ["join", 3], ["semijoin", 3], ["knn", 2], ["join", 2], ["semijoin", 2]]'
holds '[.trials[].experiments[] | select(.name == "join") | .entrants[].events] | min > 0'

# A watch whose clock stands still has to be caught.
psql -Xq -v ON_ERROR_STOP=1 -c "ALTER FUNCTION lss.sync RENAME TO real_sync;
  CREATE FUNCTION lss.sync(text, timestamptz) RETURNS void LANGUAGE sql AS ''"
for name in join semijoin; do
  status=0
  lss-bench courses "${tiny[@]}" --seconds 30 --scales 1 --measures $name >out 2>&1 || status=$?
  ((status == 1)) || fail "it ended with $status, not 1"
  grep -q "^ *- $name: .* differ between the watch and" out || fail "the $name was not found wrong"
  grep -q "$name watch ÷ asking again" out || fail "no target was printed for the $name"
done
