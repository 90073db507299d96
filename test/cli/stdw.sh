#!/usr/bin/env bash
# stdw as people run it. PostgreSQL checks its answers in exact decimal arithmetic.
set -euo pipefail

docs=$(realpath "$(dirname "$0")/../../docs/stdw.md")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

same() {
  [[ $2 == "$3" ]] || {
    printf 'stdw.sh: %s\nexpected: %s\n     got: %s\n' "$1" "$2" "$3" >&2
    exit 1
  }
}

# refuses TEXT ARG...: has to fail with a message that holds the text, and to print nothing else.
refuses() {
  local status=0
  timeout 20 stdw "${@:2}" >out 2>err || status=$?
  same "stdw ${*:2}" refused "$( ((status > 0 && status < 124)) && [[ ! -s out ]] && echo refused)"
  grep -qF -- "$1" err || same "stdw ${*:2}" "$1" "$(<err)"
}

sum() { stdw "$@" | cksum; }

# These bytes are the same on every platform.
same 'cars' '4134766255 450632' "$(sum data cars --objects 500)"
same 'city' '2302866008 646428' "$(sum data city --objects 500 --dims 3)"
same 'a workload' '1925252755 1537662' "$(sum workload three-cities --start zipf --range 1 --knn 1 \
  --answers --noise 5 --timeslot 0,1)"
same 'another seed' 2 "$({ sum data --seed 1 && sum data --seed 2; } | sort -u | wc -l)"

# The formats. A standing point at 35% and 40% of the universe makes every figure known.
fixed=(--universe '10,5' --objects 1 --speed 0 --start '{kind="uniform",min=[35,40],max=[35,40]}')
same 'data' $'1\t1\t3.5,2\t3.5,2\n1\t2\t3.5,2\t3.5,2' "$(stdw data "${fixed[@]}" --snapshots 2)"
same 'a workload' "$(printf '%s\n' 'i 1 0.5 3.5,2 3.5,2' 'i 2 1.1 3.5,2 3.5,2' \
  'u 1 1.3 3.5,2 3.5,2' 'd 1 1.5' 'r 3,1.75 4,2.25 2' 'k 3.5,2 10 2 ' | tr ' ' '\t')" \
  "$(stdw workload "${fixed[@]}" --loads 1 --mix 1,1,1 --range 1 --knn 1 --answers)"

# One decimal in a small universe makes many ties, which doubles would get wrong.
stdw workload --universe 6 --decimals 1 --size 0,0.3 --speed 0.2 --noise 0.1 --objects 300 \
  --loads 150 --range 1 --knn 1 -k 1,12 --answers --format csv >workload.csv
stdw data regions --objects 100 --format wkt >regions.csv
same 'queries, wrong answers, ties, rows' $'300|0|t\n2000|125' "$(
  psql -XAtq -v ON_ERROR_STOP=1 <<'SQL'
CREATE TEMP TABLE w (op text, id int, time numeric, x0 numeric, y0 numeric, x1 numeric, y1 numeric,
                     k int, must int[], may int[]);
\copy w FROM 'workload.csv' CSV HEADER
WITH states AS (
  SELECT *, lead(time, 1, 1e9) OVER (PARTITION BY id ORDER BY time) AS until FROM w WHERE id > 0
), ranked AS (
  SELECT q.time, o.id, q.k, d, rank() OVER nearest AS first, count(*) OVER nearest AS last
  FROM w q JOIN states o ON q.id IS NULL AND o.op <> 'd' AND q.time BETWEEN o.time AND o.until,
    LATERAL (SELECT greatest(o.x0 - q.x1, q.x0 - o.x1, 0) dx,
                    greatest(o.y0 - q.y1, q.y0 - o.y1, 0) dy) gap,
    LATERAL (SELECT dx * dx + dy * dy AS d) square
  WINDOW nearest AS (PARTITION BY q.time ORDER BY d)
), answers AS (
  SELECT time,
    array_agg(id ORDER BY d, id) FILTER (WHERE coalesce(last <= k, d = 0)) AS must,
    array_agg(id ORDER BY id) FILTER (WHERE first <= k AND last > k) AS may
  FROM ranked GROUP BY time
)
SELECT count(*),
  count(*) FILTER (WHERE (w.must, w.may) <> (coalesce(a.must, '{}'), coalesce(a.may, '{}'))),
  count(a.may) > 30
FROM w JOIN answers a USING (time);

CREATE EXTENSION IF NOT EXISTS postgis;
CREATE TEMP TABLE regions (id int, time int, geom geometry(Polygon));
\copy regions FROM 'regions.csv' CSV HEADER
SELECT count(*), round(avg(ST_Area(geom)) / 25000) * 25 FROM regions WHERE ST_IsValid(geom);
SQL
)"

# What stdw data writes can be the source of a workload, and gives the same one in either format.
for dims in 1 2 3 5; do
  for size in 0 10,90; do
    stdw data --objects 20 --dims "$dims" --size "$size" >data.tsv
    stdw data --objects 20 --dims "$dims" --size "$size" --format csv >data.csv
    same "input, $dims-D" "$(sum workload --input data.tsv --knn 1 --answers)" \
      "$(sum workload --input - --knn 1 --answers <data.csv)"
    same "boxes, $dims-D" "$(cut -f1,3,4 data.tsv | sort -u)" \
      "$(stdw workload --input data.csv --mix 0,1,0 | cut -f2,4,5 | sort -u)"
  done
done
printf 'ship;when;lon;lat\n"=a,b";1;-74,5;40,25\n' >ships.csv
same 'a feed' $'i\t%3Da%2Cb\t0.5\t-74.5,40.25\t-74.5,40.25' \
  "$(stdw workload --input ships.csv --id ship --time when)"

# Pictures: the PNG header holds the width and height, the glTF header the file's length.
for dims in 1 2 3; do
  stdw draw three-cities --dims "$dims" --objects 20 --pixels 200 -o object.png
  stdw draw three-cities --dims "$dims" --objects 20 --pixels 200 --colour time -o time.png
  same 'size' '200 200' "$(od -An -j16 -N8 -tu4 --endian=big object.png | xargs)"
  same 'size with a time scale' '200 220' "$(od -An -j16 -N8 -tu4 --endian=big time.png | xargs)"
  stdw draw three-cities --dims "$dims" --objects 20 -o scene.glb
  same 'glTF' "glTF $(wc -c <scene.glb)" \
    "$(head -c4 scene.glb) $(od -An -j8 -N4 -tu4 --endian=little scene.glb | xargs)"
done

# A printed scenario is the built-in one, and the manual's example runs.
stdw scenarios city >mine.toml
same 'a scenario file' "$(sum data city --objects 50)" "$(sum data mine.toml --objects 50)"
awk '/^```/ { inside = /toml/; next } inside' "$docs" >manual.toml
same 'the manual' 500 "$(stdw workload manual.toml | grep -c '^k')"

echo 'objcts = 5' >typo.toml
echo '[[blocked]]' >blocked.toml
refuses "typo.toml:1: unknown key \"objcts\"; did you mean 'objects'?" data typo.toml
refuses 'world 1 is wholly blocked' workload blocked.toml
refuses 'more deletes than inserts' workload --start-inserts 10 --mix 1,8,2 --format csv
refuses '--mix: "mix" must be [inserts, updates, deletes]' workload --mix 1,8
refuses '--dims: "dims" is 0' data --dims 0
refuses 'not expected: --objcts' data --objcts
refuses 'cannot read none.toml' data none.toml
refuses 'its source has only 20' workload --input data.tsv --loads 100
refuses 'NAME.png' draw -o picture.jpg
refuses 'No space left' data -o /dev/full
echo kept >kept.tsv
refuses 'more deletes' workload --mix 0,0,2 -o kept.tsv
same 'a refused run' kept "$(<kept.tsv)"
