#!/usr/bin/env bash
# lss-bench watch: every measure at a tiny size. No time is judged.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "bench_watch.sh: $*" >&2
  cat out >&2
  exit 1
}

holds() { jq -e "$1" out >/dev/null || fail "the results lack $1"; }

tiny=(--objects 600 --batch 30 --moves 1 --timed-moves 2 --answers 1 --fences 5000 --many-fences 10000
  --distance 1000)

lss-bench watch "${tiny[@]}" --json >out || fail "it failed"
holds '.mismatches == 0 and .checks >= 9'
holds '.races[0] | .name == "fences" and (.laps | length == 7 and all(.rows == 1200))'
holds '[.races[0].laps[] | select(.entrant | test("^(triggers|watch|filter, watch)")) | .events]
  | length == 4 and min == max and min > 0'
holds '[.races[] | select(.name | endswith("all change")) | .laps[].events] | length == 4 and min > 0'
holds '.latencies | length == 2 and all(.events > 0 and .p99_ms >= .p50_ms)'

# A watch that falls behind has to be caught.
psql -Xq -v ON_ERROR_STOP=1 -c "ALTER FUNCTION lss.sync RENAME TO real_sync;
  CREATE FUNCTION lss.sync(text) RETURNS void LANGUAGE sql AS ''"
status=0
lss-bench watch "${tiny[@]}" --measures pairs >out 2>&1 || status=$?
((status == 1)) || fail "it ended with $status, not 1"
grep -q '"watch" and "asking again" have different pairs or events' out || fail "that was not said"
grep -q 'pairs, 1% change: watch ÷ asking again' out || fail "no targets were printed"

left=$(psql -XAtc "SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'lss\_bench\_%'")
((left == 0)) || fail "a scratch schema was left"
