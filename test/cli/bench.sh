#!/usr/bin/env bash
# lss-bench run and report: every contender and measure at a tiny size. No time is judged.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "bench.sh: $*" >&2
  cat out >&2
  exit 1
}

# bench STATUS ARG...
bench() {
  local status=0
  lss-bench "${@:2}" >out 2>&1 || status=$?
  ((status == $1)) || fail "lss-bench ${*:2} ended with $status, not $1"
}

# holds FILE PATH: the SQL/JSON path has to find something in the file.
holds() {
  local found
  found=$(psql -XAtq -v path="$2" <<SQL
\\set results \`cat $1\`
SELECT :'results'::jsonb @? :'path';
SQL
  )
  [[ $found == t ]] || fail "$1 has no $2"
}

tiny=(--objects 600 --batch 50 --moves 2 --timed-moves 2 --queries 3 --single-writes 20
  --clients 2 --windows '0.1,100' --neighbours '1,1000')

bench 0 run "${tiny[@]}" --workloads regions --json planar.json --html planar.html
for name in none gist spgist hilbert lss-fixed lss; do
  holds planar.json "\$.trials.writes[0].figures ? (@.contender == \"$name\" && @.count == 1200)"
  holds planar.json "\$.trials.reads.figures ? (@.contender == \"$name\")"
done
for kind in update insert delete 10/80/10 30/40/30; do
  holds planar.json "\$.trials.writes ? (@.kind == \"$kind\" && @.batch == 1)"
done
holds planar.json '$.trials.writes ? (@.clients == 2 && @.durable == true)'
holds planar.json '$.trials.writes[0].figures ? (@.contender == "gist" && @.hot_share == 0)'
holds planar.json '$.trials.writes[0].figures ? (@.contender == "lss" && @.upkeep_seconds > 0)'
holds planar.json '$.trials.reads ? (@.window == 100 && @.rows == 600)'
holds planar.json '$.trials.reads ? (@.kind == "live" && @.k == 10 && @.rows == 10)'
holds planar.json '$.trials.reads.figures ? (@.contender == "lss clause")'
holds planar.json '$.trials ? (@.checks > 100 && @.mismatches == 0)'
grep -q 'Targets for self-maintained LSS' out || fail "no targets were printed"
! grep -qE '(src|href)=' planar.html || fail "the report loads something"

bench 0 run "${tiny[@]}" --workloads city --contenders lss --measures knn --checkpoints \
  --json city.json

bench 0 run "${tiny[@]}" --workloads mixed --spaces lonlat,utm --contenders lss --measures range,join \
  --json mixed.json
for space in lonlat utm; do
  holds mixed.json "\$.trials ? (@.space == \"$space\" && @.mismatches == 0).reads ? (@.window == 100 && @.rows == 600)"
done

bench 0 report planar.json --html again.html
cmp planar.html again.html
bench 0 report planar.json city.json --markdown - --svg chart.svg
grep -q '^| city, checkpoints' out || fail "the summary lacks a trial"
grep -q '>regions<' chart.svg || fail "the chart lacks a trial"

bench 2 report planar.json --html ./planar.json
bench 2 report planar.html
bench 2 run --workloads cars,carz
bench 2 run --contenders rtree
bench 2 run --windows nan
bench 2 run --json no/such/folder.json
bench 2 run "${tiny[@]}" --grid "oops'"
left=$(psql -XAtc "SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'lss\_bench\_%'")
((left == 0)) || fail "a scratch schema was left"
