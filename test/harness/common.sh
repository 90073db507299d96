# shellcheck shell=bash
# What the scripts of the harness share.

# shellcheck disable=SC2034 # read by the scripts that source this file
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# Prints the comment at the head of the running script.
usage() {
  sed -n '2,/^[^#]/s/^# \?//p' "$0" >&2
  exit 2
}

# Makes the EXIT trap run on Ctrl-C and the like, once the command in the foreground has ended.
exit_on_signals() {
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 143' TERM
}

# users_file PATH: prints the whole path of a file that was named to make. A relative one starts
# from LSS_DEMO_FROM, the folder where the user stood.
users_file() {
  local file=$1 from=${LSS_DEMO_FROM:-$PWD}
  # Only some shells expand the tilde in FILE=~/feed.csv.
  [[ $file != \~/* ]] || file=$HOME/${file:2}
  if [[ $file != /* ]]; then
    [[ -e $from/$file ]] || from=$PWD
    file=$from/$file
  fi
  [[ -r $file && ! -d $file ]] || die "$file is not a readable file"
  echo "$file"
}

# PostgreSQL refuses to run as root.
server_user() {
  if ((EUID != 0)); then
    id -u
  else
    id -u postgres 2>/dev/null || id -u nobody
  fi
}

# as_server_user COMMAND...: runs it in /, since that user may not be able to enter the checkout.
as_server_user() {
  local drop=() user
  if ((EUID == 0)); then
    user=$(server_user)
    drop=(setpriv --reuid "$user" --regid "$(id -g "$user")" --clear-groups)
  fi
  env -C / "${drop[@]}" "$@"
}

# give_to_server_user DIR...: makes private folders that the server can write.
give_to_server_user() {
  install -d -m 700 -o "$(server_user)" "$@"
}
