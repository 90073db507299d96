// What a table says about the watches that read it.
//
// A watch puts AFTER ROW triggers on its tables whose WHEN condition does the work, and is false:
//
//   WHEN (lss.capture(watch, source, positions, moment, NEW.tableoid, OLD.key, OLD.column, ...,
//                     NEW.key, NEW.column, ...))
//
// PostgreSQL evaluates that as soon as the row is written, by any kind of statement and by logical
// replication, whereas the trigger would be queued and could be overtaken. It also keeps the
// condition right through renames, partitions and dumps.
#pragma once

#include "pg/base/server.h"

#include "core/watch/changes.h"
#include "pg/live/store/fields.h"

namespace lss {

// Stored as numbers.
enum class Moment : std::uint8_t {
  kInsert,
  kUpdate,
  kDelete,
  kTouch,  // an UPDATE names the geometry; only for a watch with `expire`
};

struct Tap {
  static constexpr int kFixedArguments = 5;

  // Raises unless it is a condition of that form.
  static Tap of(const FuncExpr& call);

  // Anyone can write such a trigger on a table of their own. It counts only if the watch reads
  // that.
  bool is_genuine_on(Oid relid) const;

  watch::ColumnSet all_columns() const { return watch::first_columns(columns.size()); }

  Oid watch = InvalidOid;  // its table of pairs
  std::uint8_t source = 0;
  Moment moment = Moment::kUpdate;
  watch::ColumnSet positions =
      0;  // setting one of these is a sign of life, even with its old value
  AttrNumber key = 0;
  Oid key_type = InvalidOid;
  std::span<Field> columns;
};

// To be called when the library is loaded.
void set_tap_check(bool (*is_genuine)(const Tap& tap, Oid relid));

[[noreturn]] void refuse_capture();

// A column of this type, as far as `Field::encode` and `Field::decode` need to know.
Field field_of_var(const Var& var);

bool is_watch_trigger(const Trigger& trigger);
// The watch that its condition names; or invalid.
Oid watch_of_trigger(const Trigger& trigger);
// One for each watch that reads the table.
std::span<const Tap> taps_of(Relation table);

}  // namespace lss
