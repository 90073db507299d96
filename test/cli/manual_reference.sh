#!/usr/bin/env bash
# docs/reference.md names every function, view, argument, result column and setting of the extension,
# and nothing that the extension lacks.
set -euo pipefail

reference=$(realpath "$(dirname "$0")/../../docs/reference.md")
status=0

fail() {
  echo "reference.md: $*" >&2
  status=1
}

sql() { psql -XAtq -F ' ' -v ON_ERROR_STOP=1 -c "LOAD 'lss'" -c "$1"; }

# code_under HEADING: what is in backquotes from that heading to the next, outside examples.
code_under() {
  awk -F '`' -v heading="$1" '
    /^```/ { example = !example; next }
    /^#+ / { inside = substr($0, index($0, " ") + 1) == heading }
    inside && !example { for (i = 2; i <= NF; i += 2) print $i }' "$reference"
}

# names HEADING WORD...
names() {
  local code word
  code=$(code_under "$1")
  [[ -n $code ]] || fail "there is no section $1"
  for word in "${@:2}"; do
    grep -qwF -- "$word" <<<"$code" || fail "the section $1 lacks $word"
  done
}

sql 'CREATE EXTENSION lss CASCADE'

# A line for each name: whether it is public, and its arguments and columns. What is meant for users
# has a comment.
objects=$(sql "
  SELECT 'lss.' || name, bool_or(comment IS NOT NULL), string_agg(DISTINCT part, ' ')
  FROM (SELECT proname, obj_description(oid, 'pg_proc'), part
        FROM pg_proc LEFT JOIN unnest(proargnames) AS part ON true
        WHERE pronamespace = 'lss'::regnamespace
        UNION ALL
        SELECT relname, obj_description(oid, 'pg_class'), attname
        FROM pg_class JOIN pg_attribute ON attrelid = oid AND attnum > 0
        WHERE relnamespace = 'lss'::regnamespace AND relkind <> 'i') AS o (name, comment, part)
  GROUP BY name")
while read -ra object; do
  if [[ ${object[1]} == t ]]; then
    names "${object[0]}" "${object[@]:2}"
  else
    names 'Internal objects' "${object[0]}"
  fi
done <<<"$objects"

settings=$(sql "SELECT name, current_setting(name) FROM pg_settings WHERE name LIKE 'lss.%'")
while read -r name default; do
  grep -qF "| \`$name\` | \`$default\` |" "$reference" || fail "no row for $name = $default"
done <<<"$settings"

table_settings=$(sql "CREATE TABLE t (geom geometry); SELECT FROM lss.attach('t');
  SELECT name FROM lss.settings('t')")
for name in $table_settings; do
  grep -qF "| \`$name\` |" "$reference" || fail "no row for the table setting $name"
done

while read -r name; do
  grep -q "^$name " <<<"$objects"$'\n'"$settings" || fail "$name does not exist"
done < <(grep -oP '(^### |`)\Klss\.\w+' "$reference" | sort -u)

exit $status
