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
for name in none gist lss filter-copy filter-insert; do
  holds planar.json "\$.trials.writes ? (@.kind == \"report\").figures ? (@.contender == \"$name\" && @.count == 1200)"
done
for name in filter filter-copy filter-insert; do
  holds planar.json "\$.trials.writes[0].figures ? (@.contender == \"$name\" && @.upkeep_seconds > 0)"
done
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

# Redis. Debian's redis-server is a link to redis-check-rdb, which goes by the name it is called by.
mkdir bin tmp
real=$(command -v redis-server || command -v redis-check-rdb) || fail "Redis is not installed"
ln -s "$real" bin/real-redis-server
cat >bin/redis-server <<SH
#!/bin/sh
echo \$\$ >"$work/redis.pid"
exec "$work/bin/real-redis-server" "\$@"
SH
chmod +x bin/redis-server
export PATH=$work/bin:$PATH TMPDIR=$work/tmp

redis_is_gone() {
  ! kill -0 "$(<redis.pid)" 2>/dev/null || fail "redis-server still runs $1"
  [[ -z $(ls tmp) ]] || fail "the folder of redis-server was left $1"
}

# Starts a long run, and waits until its Redis has the objects. Sets `socket`.
start_with_redis() {
  lss-bench run --moves 10000 --objects 600 --workloads cars --contenders gist --measures updates --redis \
    >out 2>&1 &
  until socket=$(compgen -G 'tmp/*/socket') && [[ $(redis-cli -s "$socket" ZCARD fleet 2>&1) == 600 ]]; do
    kill -0 $! || fail "the run ended before Redis had its objects"
    sleep 0.02
  done
}

# ends STATUS: the run in the background.
ends() {
  local status=0
  wait $! || status=$?
  ((status == $1)) || fail "the run with Redis ended with $status, not $1"
}

bench 0 run "${tiny[@]}" --workloads walkers,regions --contenders gist --measures updates,deletes \
  --redis --json redis.json
holds redis.json '$.trials[0].writes[0].figures ? (@.contender == "redis" && @.count == 1200)'
holds redis.json '$.trials[0] ? (@.checks == 2 && @.mismatches == 0)'
holds redis.json '$.trials[1].notes ? (@ starts with "redis is left out")'
redis_is_gone "after a run"
bench 2 run "${tiny[@]}" --grid "oops'" --redis
redis_is_gone "after an error"

start_with_redis
[[ $(redis-cli -s "$socket" CONFIG GET port | xargs) == 'port 0' ]] || fail "Redis has a TCP port"
[[ $(redis-cli -s "$socket" CONFIG GET save | xargs) == save ]] || fail "Redis saves its data"
[[ $(stat -c %a "${socket%/*}") == 700 ]] || fail "others can reach Redis"
kill -TERM $!
ends 143
redis_is_gone "after an interrupt"

start_with_redis
kill -KILL "$(<redis.pid)"
ends 2
grep -q 'redis-server has stopped answering' out || fail "the loss of Redis was not explained"
redis_is_gone "after it died"

program=$(command -v lss-bench)
! PATH=$work/tmp "$program" run "${tiny[@]}" --redis >out 2>&1 || fail "it ran without Redis"
grep -q 'needs the program redis-server' out || fail "the missing redis-server was not named"
redis_is_gone "when it was missing"

left=$(psql -XAtc "SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'lss\_bench\_%'")
((left == 0)) || fail "a scratch schema was left"

# A flush that loses the pending reports has to be caught, though the live view is right.
psql -Xq -v ON_ERROR_STOP=1 -c "ALTER FUNCTION lss.flush RENAME TO real_flush;
  CREATE FUNCTION lss.flush(regclass, integer) RETURNS bigint RETURN 0"
bench 1 run "${tiny[@]}" --workloads walkers --contenders filter-copy --measures reports
[[ $(grep -c 'with_filter_copy and with_gist hold different rows' out) == 2 ]] ||
  fail "the stale tables were not named"
