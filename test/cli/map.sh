#!/usr/bin/env bash
# lss-map from outside: its server over HTTP, and then its page in headless Chromium.
set -euo pipefail

cd "$(dirname "$0")/../.."
NODE_PATH=$(test/harness/node-modules)
export NODE_PATH
trap 'dropdb --force --if-exists map_test' EXIT
for part in server page; do
  createdb map_test
  psql -Xq -d map_test -c 'SET client_min_messages = warning' -c 'CREATE EXTENSION lss CASCADE'
  PGDATABASE=map_test node "test/map/$part.test.mjs"
  dropdb --force map_test
done
