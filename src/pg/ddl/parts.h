// The parts of an attachment: the key column, the constraint, the index and the trigger.
//
// These functions run ordinary DDL as the current user, who owns the table, holds an exclusive lock
// on it and has it closed.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

namespace lss {

// Columns go by name, since partitions may number them differently.
struct KeySpec {
  const char* geom = nullptr;
  const char* iv = nullptr;
  const char* constraint = nullptr;
  Grid grid;

  static KeySpec of(const Attachment& attachment);
};

// Adds the key column and its constraint. Unless `filled`, no row is read: all are on the top
// layer, and the constraint is not validated.
void add_keys(Oid relid, const KeySpec& spec, bool filled = true);
// Chooses layers for the rows, and rewrites the table with their keys.
void place_rows(Oid relid, const KeySpec& spec);
// The same after ALTER TABLE has changed the geometries, which it does in inheriting tables too.
void renew_keys(Oid relid, const KeySpec& spec);
// Adds or mends the other parts; false if all were in order. `settings` are for a new trigger.
bool complete(const Attachment& attachment, const char* settings);
void add_trigger(const Attachment& attachment, const char* settings);

// Takes the constraint, the index and the trigger with it.
void drop_keys(Oid relid, const char* iv);
// Drops the key columns that have lost their constraint, and their triggers; false if there were
// none.
bool drop_leftovers(Oid relid);

}  // namespace lss
