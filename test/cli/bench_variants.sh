#!/usr/bin/env bash
# lss-bench on the globe, in three dimensions and through the position filter. It exits with 0 only
# if every answer was right.
set -euo pipefail

# prints PATTERN ARG...
prints() {
  local output
  output=$(lss-bench "${@:2}" 2>&1) && grep -qE -- "$1" <<<"$output" && return
  echo "$output" >&2
  echo "bench_variants.sh: lss-bench ${*:2} failed, or did not print $1" >&2
  exit 1
}

tiny=(run --objects 600 --batch 50 --moves 2 --timed-moves 2 --queries 3 --single-writes 20
  --windows '0.1,10' --neighbours 10)

prints 'ST_DWithin 10%' "${tiny[@]}" --spaces geography --contenders none,lss --measures reads
prints 'ST_3DDWithin 10%' "${tiny[@]}" --spaces 3d --contenders none,lss --measures reads
prints "reads on the filter's view" "${tiny[@]}" --workloads walkers --contenders lss,filter
prints 'whole reports by INSERT' "${tiny[@]}" --workloads walkers --spaces geography,3d \
  --contenders filter-copy,filter-insert --measures reports

# Ships that cross the date line, and ships that circle the pole.
awk 'BEGIN {
  print "id,time,lon,lat"
  for (time = 0; time < 20; time++)
    for (ship = 0; ship < 20; ship++) {
      print "east" ship "," time "," 179 + ship * 0.1 + time * 0.01 "," 80 + time * 0.02
      print "north" ship "," time "," (ship * 18 + time * 5) % 360 "," 89 + ship * 0.05
    }
}' | prints '"mismatches": 0' replay - --geography --stops 20 --json
