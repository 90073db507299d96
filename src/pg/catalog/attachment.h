// What a table says about itself.
//
// A column is attached if the table has the constraint CHECK (lss.guard(iv, geom, grid)). That
// constraint names the columns and the meaning of the keys, follows renames, travels with the
// table in a dump, and is the proof on which readers rely. The trigger and the index only make
// writes succeed and reads fast.
#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "core/layout.h"

extern "C" {
#include "nodes/primnodes.h"
}

namespace lss {

struct Attachment {
  Oid relid = InvalidOid;
  AttrNumber geom = 0;
  AttrNumber iv = 0;
  Grid grid;
  const char* constraint = nullptr;
  int check_number = 0;  // its place among the table's CHECK constraints
  bool validated = false;
  bool geography = false;
  bool may_be_shard = false;  // of Citus
  std::int32_t typmod = -1;
  Oid index = InvalidOid;            // a valid index of the right form, if there is one
  const Trigger* trigger = nullptr;  // its first argument is the constraint's name
  Expr* generation = nullptr;        // if the geometry is a generated column
  bool generation_may_vary = false;  // it calls a function that is not written in C
  bool orders_rows = false;          // they are kept in the order of its keys; see row_order.h

  // Whatever session_replication_role says.
  bool trigger_fires() const;
  // The stored layout of a self-maintained table, read on first use.
  const Layout& layout() const;
  // Planning runs the owner's functions as the current user, so it is left to those who write.
  Expr* planned_generation() const;
  // The trigger's further arguments are settings, written "name=value". Null if it is not set.
  const char* setting(std::string_view name) const;

  MemoryContext memory = nullptr;
  mutable const Layout* cached_layout = nullptr;
  mutable Expr* cached_generation = nullptr;
};

struct Attachments {
  std::span<const Attachment> all;
  bool other_update_triggers = false;  // BEFORE UPDATE row triggers that are not ours
  bool other_insert_triggers = false;  // the same for INSERT
  bool later_triggers = false;         // one of either kind fires after ours
};

// Cached. The result stays valid until the transaction ends, though it may become stale.
const Attachments& attachments_of(Relation table);
// For a table that need not be open.
std::span<const Attachment> attachments_of(Oid relid);
void install_attachment_cache();

// Fills in what the constraint says; false if it is not one of ours.
bool read_constraint(const ConstrCheck& check, Attachment& attachment);
bool is_our_trigger(Oid function);
inline bool is_our_trigger(const Trigger& trigger) { return is_our_trigger(trigger.tgfoid); }
// Whether the scan can read this index on the column `iv`.
bool is_key_index(Relation index, AttrNumber iv);

// The attachment that a user means by a table and a column, which may be null. Raises if there is
// none, or several.
const Attachment& find_attachment(Relation table, const char* column);

}  // namespace lss
