#!/usr/bin/env bash
# lss-bench replay: plays feeds, notices wrong answers, refuses bad files, and leaves nothing behind.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "replay.sh: $*" >&2
  cat out err >&2
  exit 1
}

sql() { psql -XAtq -v ON_ERROR_STOP=1 -c "$1"; }

scratch_schemas() { sql "SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'lss\_bench\_%'"; }

# replay STATUS ARG...: has to end with that status, and to remove its schema.
replay() {
  local status=0
  lss-bench replay "${@:2}" >out 2>err || status=$?
  ((status == $1)) || fail "replay ${*:2} ended with $status, not $1"
  [[ $(scratch_schemas) == 0 ]] || fail "replay ${*:2} left its schema"
}

says() { grep -qF -- "$1" out err || fail "expected: $1"; }

# Forty ships in a row across the date line, latest report first. Pairs of them share a position,
# so that kNN answers have ties.
awk 'BEGIN {
  print "MMSI,BaseDateTime,LON,LAT,Radius"
  for (minute = 19; minute >= 0; minute--)
    for (ship = 0; ship < 40; ship++) {
      lon = 179 + int(ship / 2) * 0.1 + minute * 0.01
      printf "ship %d,2020-06-30T00:%02d:00,%.2f,%.2f,%.2f\n", ship, minute,
        (lon > 180 ? lon - 360 : lon), 60 + minute * 0.02, (ship % 5 == 0) * 0.05
    }
}' >ships.csv

sql "CREATE TABLE with_lss AS SELECT 'mine' AS note"
replay 0 ships.csv --json --stops 20
says '"reports": 800'
says '"objects": 40'
says '"mismatches": 0'
says '"inbox": null'
[[ $(sql "TABLE with_lss") == mine ]] || fail "a table of the user's was changed"

tr ',.' ';,' <ships.csv | iconv -t UTF-16 >excel.csv
replay 0 excel.csv --batch 1 --stops 5
says '800 reports of 40 objects'
grep -qE 'updates a second .* ((LSS|GiST) wins +[0-9.]+ × as fast|tie)$' out || fail "no winner"
says ' 0 mismatches'
diff <(lss-bench replay --check ships.csv 2>err) <(lss-bench replay --check excel.csv 2>err)

# Moored ships with a speed and a course, which some reports lack. Each reports twice a minute under
# the same time, and the later line counts. The dates are in the future.
awk -v year=$(($(date +%Y) + 2)) 'BEGIN {
  print "MMSI,BaseDateTime,LON,LAT,SOG,COG,Heading"
  for (report = 0; report < 40; report++)
    for (ship = 0; ship < 30; ship++)
      printf "%d,%d-06-30T00:%02d:00,%.6f,40.5,%s,%.1f,511\n", ship, year, report / 2,
        -74 + ship * 0.01 + report % 3 * 1e-6, (ship % 7 ? report / 10 : ""), report * 9 - 60.5
}' >moored.csv
replay 0 moored.csv --stops 5 --batch 100
says 'speed "SOG", course "COG"'
says 'last reports of 30 objects: 0 mismatches'
replay 0 moored.csv --stops 5 --batch 30 --json --geography
jq -e '.inbox | .absorbed > 0 and .absorbed + .written == 1200 and .late == 0 and .pending > 0' \
  out >/dev/null || fail "the inbox did not take every report"
replay 0 moored.csv --check
grep -qE '^"1",[0-9]+,-73.99,40.5,0,-60.5$' out || fail "--check does not show speed and course"
replay 0 moored.csv --check --course Heading
grep -qE '^"0",[0-9]+,-74,40.5,,$' out || fail "a heading that is not available is kept"
printf 'id,time,x,y,speed\na,9e10,5,5,1\n' >distant.csv
replay 0 distant.csv
says 'The inbox is left out'

replay 0 --demo --objects 500 --stops 10
says '10,500 reports of 500 objects'

printf 'id,time,x,y\na,1,5,5\n' >one.csv
replay 0 one.csv --json
says '"updates_per_second": null'

printf 'id,time,lon,lat\na,1,5,5\na,2,5,north\n' >bad.csv
replay 2 bad.csv
says 'bad.csv: line 3: "lat" is "north"'
replay 0 bad.csv --skip-bad
says '1 broken rows skipped'
printf 'id,time,lon,lat\na,1,181,91\na,2,5,-95\na,3,5,5\n' >far.csv
replay 2 far.csv --geography --check
says 'line 2'
replay 0 far.csv --geography --skip-bad
says '2 broken rows skipped'
printf '1,5,5\n2,5,6\n' >bare.csv
replay 0 bare.csv --id none --time 1 --x 2 --y 3
says '2 reports of 1 objects (id none, time "column 1"'
printf 'id,vehicle_id,time,x,y\n1,a,1,5,5\n2,a,2,5,6\n' >export.csv
replay 0 export.csv --json
says '"vehicle_id" was taken for the id'
replay 2 missing.csv
says 'No such file'

sql "CREATE ROLE replay_guest LOGIN"
replay 2 ships.csv -U replay_guest
says 'may create a schema'
sql "GRANT CREATE ON DATABASE \"$PGDATABASE\" TO replay_guest"
replay 0 moored.csv -U replay_guest --stops 5
says 'last reports of 30 objects: 0 mismatches'
sql "DROP OWNED BY replay_guest; DROP ROLE replay_guest"

lss-bench replay --demo --batch 1 >out 2>err &
until [[ $(scratch_schemas) == 1 ]]; do
  kill -0 $! || fail "the demo ended before it was interrupted"
  sleep 0.1
done
kill -TERM $!
status=0
wait $! || status=$?
((status == 143)) || fail "an interrupted replay ended with $status"
[[ $(scratch_schemas) == 0 ]] || fail "an interrupted replay left its schema"

# A flush that writes a wrong course has to be caught.
sql "ALTER FUNCTION lss.flush RENAME TO real_flush;
  CREATE FUNCTION lss.flush(tbl regclass, max_rows integer) RETURNS bigint LANGUAGE plpgsql AS \$\$
  DECLARE written bigint := lss.real_flush(tbl, max_rows);
  BEGIN EXECUTE format('UPDATE %s SET heading = 0 WHERE id < 3', tbl); RETURN written; END \$\$"
replay 1 moored.csv --stops 5
says '3 rows of with_filter_copy differ from their last reports'

# A clause builder that loses rows has to be caught.
sql "ALTER FUNCTION lss.range_where(regclass, geometry, boolean, name, name) RENAME TO real_where;
  CREATE FUNCTION lss.range_where(regclass, geometry, boolean) RETURNS text
  RETURN 'id % 7 <> 0 AND ' || lss.real_where(\$1, \$2, \$3)"
replay 1 ships.csv --stops 20
says 'lss clause gave'
