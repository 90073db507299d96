#!/usr/bin/env bash
# Every link and picture in the manual leads to a file that exists, and to a heading that it has.
set -euo pipefail

cd "$(dirname "$0")/../.."
status=0
links=0

prose() { awk '/^ *```/ { example = !example; next } !example' "$1"; }

# As GitHub makes them: lower case, no punctuation, hyphens for spaces.
anchors() { prose "$1" | sed -nE '/^#+ /{ s/^#+ //; s/[^A-Za-z0-9_ -]//g; s/ /-/g; s/.*/\L&/p }'; }

for page in README.md CHANGELOG.md docs/*.md; do
  while read -r link; do
    [[ $link != *://* ]] || continue
    links=$((links + 1))
    file=$page
    [[ $link == \#* ]] || file=$(dirname "$page")/${link%%#*}
    if [[ ! -e $file ]] || { [[ $link == *\#* ]] && ! grep -qxF -- "${link#*#}" <(anchors "$file"); }; then
      echo "$page: $link leads nowhere" >&2
      status=1
    fi
  done < <(prose "$page" | grep -oP '\]\(\K[^)]+')
done

for page in docs/*.md; do
  grep -qF "]($page)" README.md || {
    echo "README.md does not link to $page" >&2
    status=1
  }
done

echo "$links links"
((links > 0)) && exit $status
