#!/usr/bin/env bash
# lss-map-demo, which `make map` runs: the city, a feed with fences, and files that it refuses.
set -euo pipefail

demo=$(cd "$(dirname "$0")/../.." && realpath "${BUILD:-build}")/bin/lss-map-demo
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "map_demo.sh: $*" >&2
  exit 1
}

sql() { psql -XAtq -v ON_ERROR_STOP=1 -c 'SET client_min_messages = warning' -c "$1"; }

# plays CONDITION ARG...: runs the demo in a fresh schema until the condition holds.
plays() {
  sql 'DROP SCHEMA IF EXISTS play CASCADE; CREATE SCHEMA play'
  rm -f layout
  "$demo" "${@:2}" >layout &
  until [[ -s layout && $(sql "SELECT $1") == t ]]; do
    kill -0 $! || fail "the demo ended"
    ((SECONDS < 300)) || fail "it never held that $1"
    sleep 0.3
  done
  kill $!
  wait $!
}

# fences CONTENT: what is made of such a file of fences, or the error.
fences() {
  printf '%b' "$1" >fences
  { "$demo" --check feed.csv --fences fences 2>&1 || true; } | grep -v '^report'
}

sql 'CREATE EXTENSION lss CASCADE'
export PGOPTIONS='-c search_path=play,public'

plays "EXISTS (TABLE in_zone) AND EXISTS (TABLE best_taxi) AND EXISTS (TABLE too_close_events)
  AND (SELECT absorbed + written > 0 FROM lss.tracked) AND (SELECT count(*) FROM bikes) = 50" --bikes 50
grep -q 'layer=watch:best_taxi' layout || fail "the city has no layout"

cat >feed.csv <<'END'
id,time,lon,lat
"a,""1",2024-05-01T10:00:00Z,9.0,50.5
"a,""1",2024-05-01T10:01:00Z,12.0,50.5
END
square='POLYGON((10 50,11 50,11 51,10 51,10 50))'
printf 'WKT,NAME\n"%s",yard\n' "$square" >zones.csv
# No report lies in the fence: the course crosses it.
plays "(SELECT string_agg(a || event || b, ' ' ORDER BY seq) LIKE 'a,\"1enteryard a,\"1exityard%'
  FROM in_zone_events)" feed.csv --fences zones.csv --rate 100
sed '1s/$/,radius/; 2,$s/$/,1.5/' feed.csv >discs.csv
plays "EXISTS (SELECT FROM in_zone_events WHERE ST_Area(geom) BETWEEN 7 AND 7.1)" \
  discs.csv --fences zones.csv --rate 100

json='{"type":"Polygon","coordinates":[[[10,50],[11,50],[11,51],[10,51],[10,50]]]}'
for content in \
  "\xef\xbb\xbfOur zones\r\n\r\nid;Name;shape\r\n7;yard;$square\r\n;;\r\n" \
  "yard\t$square" \
  "note,name,outline\n\"two\nlines\",yard,\"$square\"" \
  "name,geom\nyard,$(sql "SELECT 'SRID=4326;$square'::geometry")" \
  "{\"type\":\"FeatureCollection\",\"features\":[{\"properties\":{\"id\":7,\"NAME\":\"yard\"},\"geometry\":$json}]}"; do
  [[ $(fences "$content") == "fence \"yard\" $square" ]] || fail "$content gave $(fences "$content")"
done
fences "name,wkt\nyard,\"$square\"\nyard,\"$square\"" | grep -qF '"yard (2)"' || fail "a name is repeated"

while IFS='|' read -r content message; do
  fences "$content" | grep -q "$message" || fail "$content gave $(fences "$content")"
done <<END
name,wkt\nyard,$square|line 2: .*double quotes
name,wkt\nyard,"$square"\nlot,"POLYGON((0 0,1 1))"|line 3: .*no geometry that PostGIS can use
name,wkt\nyard,"$square"\nlot,|line 3 has no geometry
name,wkt\nyard,POINT(500000 6000000)|line 2: .*not in longitude and latitude
name,wkt\nlot,POLYGN((0 0))\nyard,"$square"|line 2: .*no geometry that PostGIS can use
name,x,y\nyard,1,2|no geometry was found
{"type":|not GeoJSON
END
