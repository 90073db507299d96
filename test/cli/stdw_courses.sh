#!/usr/bin/env bash
# stdw courses: COPY loads what it writes, and PostGIS and lss.course agree with it.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

same() {
  [[ $2 == "$3" ]] || {
    printf 'stdw_courses.sh: %s\nexpected: %s\n     got: %s\n' "$1" "$2" "$3" >&2
    exit 1
  }
}

# refuses TEXT ARG...: has to fail with a message that holds the text, and to print nothing else.
refuses() {
  local status=0
  stdw courses "${@:2}" >out 2>err || status=$?
  same "${*:2}" refused "$( ((status > 0 && status < 124)) && [[ ! -s out ]] && echo refused)"
  grep -qF -- "$1" err || same "${*:2}" "$1" "$(<err)"
}

# These bytes are the same on every platform.
stdw courses flights --objects 300 --srid 3857 >flights.csv
same 'flights' '3709017379 247402' "$(cksum <flights.csv)"
same 'another seed' 2 "$(for seed in 1 2; do stdw courses flights --objects 9 --seed $seed | cksum; done |
  sort -u | wc -l)"

printf 'id;time;x;y;speed;heading\n"a,""b";1969-12-31 23:59:59.25;1000;0,5;2;90\n' >planar.csv
same 'the format' $'id,time,course\n"a,""b",1969-12-31T23:59:59.25Z,"LINESTRING M (1000 0.5 -0.75,1120 0.5 59.25)"' \
  "$(stdw courses --input planar.csv --horizon 1min 2>/dev/null)"

# Ships that zigzag over the date line, with courses that have overflowed or are not available.
awk 'BEGIN {
  print "MMSI,time,lon,lat,SOG,COG"
  for (time = 0; time < 40; time++)
    for (ship = 1; ship <= 5; ship++) {
      lon = 179.99 + time * time * 0.00002
      cog = (time * 37 + ship) % 361
      printf "%d,%d,%.5f,%.5f,%.1f,%.1f\n", ship, 1600000000 + time * 30, (lon > 180 ? lon - 360 : lon),
        ship * 15 + sin(time / 3) * 0.002, time * 0.7, (cog > 204 ? cog - 409.6 : cog)
    }
}' >ships.csv
stdw courses --input ships.csv --horizon 20min >reckoned.csv 2>notes
grep -q 'read "SOG" as knots' notes || same 'the notes' knots "$(<notes)"
stdw courses --input ships.csv --simplify 50 >simplified.csv
stdw courses --input ships.csv --simplify 50 --timed >timed.csv

same 'flights; by speed and heading; simplified; timed' $'300|t|t\n200|t|t\nt|t\n200|t' "$(
  psql -XAtq -v ON_ERROR_STOP=1 <<'SQL'
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS lss CASCADE;
CREATE TEMP TABLE flights (id int, time timestamptz, course geometry(LineStringM, 3857), PRIMARY KEY (id, time));
CREATE TEMP TABLE reckoned (id int, time timestamptz, course geometry(LineStringM, 4326), PRIMARY KEY (id, time));
CREATE TEMP TABLE simplified (LIKE reckoned);
CREATE TEMP TABLE timed (LIKE reckoned);
CREATE TEMP TABLE ships (id int, epoch float8, lon float8, lat float8, sog float8, cog numeric,
  at geometry GENERATED ALWAYS AS (ST_Point(lon, lat, 4326)) STORED);
\copy flights FROM 'flights.csv' CSV HEADER
\copy reckoned FROM 'reckoned.csv' CSV HEADER
\copy simplified FROM 'simplified.csv' CSV HEADER
\copy timed FROM 'timed.csv' CSV HEADER
\copy ships FROM 'ships.csv' CSV HEADER

SELECT count(DISTINCT id), bool_and(ST_IsValidTrajectory(course)),
  bool_and(ST_M(ST_StartPoint(course)) = extract(epoch FROM time)) FROM flights;

SELECT count(*), bool_and(ST_IsValidTrajectory(course)), bool_and(ST_AsText(course, 6) = ST_AsText(
  lss.course(at, sog * 1852 / 3600, nullif(cog + CASE WHEN cog < 0 THEN 409.6 ELSE 0 END, 360), time, '20 min'), 6))
FROM reckoned r JOIN ships s ON s.id = r.id AND to_timestamp(epoch) = time;

SELECT count(*) BETWEEN 10 AND 60, bool_and(ST_IsValidTrajectory(course) AND ST_Length(course::geography) < 3000)
FROM simplified;

SELECT count(DISTINCT (id, epoch)), max(ST_Distance(at::geography, there::geography)) BETWEEN 25 AND 50
FROM ships JOIN timed USING (id), ST_LocateAlong(course, epoch) there WHERE NOT ST_IsEmpty(there);
SQL
)"

printf 'id,time,lon,lat,speed,heading\na,1,5,5,1e30,90\n' >fast.csv
printf 'id,time,lon,lat\na,1,5,5\n' >bare.csv
refuses 'either the word flights' cars
refuses '--objects: "1.5" is not a whole number' flights --objects 1.5
refuses 'cross the universe' flights --universe 1
refuses '--horizon requires --input' flights --horizon 5
refuses 'excludes' --input ships.csv --objects 5
refuses 'excludes' --input ships.csv --simplify 5 --horizon 5
refuses '--simplify: "-1"' --input ships.csv --simplify -1
refuses 'courses need times' --input ships.csv --time none
refuses '--speed-unit' --input fast.csv
refuses 'line 2: the course is too fast' --input fast.csv --speed-unit mph
refuses 'no speed column' --input bare.csv
refuses 'no track has two reports' --input bare.csv --simplify 1
