// What a watch says about itself.
//
// A watch is its table of pairs, which has a rule that never fires:
//
//   CREATE RULE lss_watch AS ON UPDATE TO <name> WHERE false DO ALSO
//     SELECT lss.watching(<settings>), a.key, a.shape, <a_where>, b.key, b.shape, <b_where>,
//     a.time,
//            a.same, b.same, ...
//     FROM <a> a, <b> b
//
// PostgreSQL keeps that query right through renames and dumps, and refuses to drop what it names.
#pragma once

#include "pg/base/server.h"

#include "core/watch/rule.h"
#include "pg/live/store/taps.h"

extern "C" {
#include "datatype/timestamp.h"
#include "nodes/primnodes.h"
}

namespace lss {

constexpr const char* kWatchRule = "lss_watch";
// Of any length of time, in microseconds.
constexpr double kLongestSpan = 1000 * 365.25 * USECS_PER_DAY;

// The arguments of lss.watching. Lengths of time are in microseconds.
struct WatchSettings {
  const char* sql() const;

  Oid events = InvalidOid;
  Oid state = InvalidOid;
  int k = 0;  // 0 for lss.watch_within
  double distance = 0;
  double margin = 0;
  std::optional<double> max_distance;
  std::int64_t dwell = 0;
  std::int64_t expire = 0;
  std::int64_t keep = 0;
  bool crossings = false;
  bool is_auto = true;
  TimestampTz start = 0;
  const char* search_path = "";   // for the user's functions and triggers
  std::array<bool, 2> courses{};  // whether each side's shapes are
};

struct Definition {
  // Expressions have `varno` 1, and the table's own column numbers.
  struct Side {
    Oid relid = InvalidOid;
    Var* key = nullptr;
    Var* shape = nullptr;
    Expr* condition = nullptr;  // or null
    List* same = NIL;
  };
  // A table that it reads, with the columns that it needs in the order of their numbers.
  struct Source {
    int place_of(AttrNumber column) const;

    Oid relid = InvalidOid;
    Var* key = nullptr;
    List* columns = NIL;  // of Var
  };

  // Null if the table, which must be locked, is no watch. It is made in the current memory context.
  static Definition* of(Oid watch);

  static bool is_there(Oid watch);

  std::span<const Source> all_sources() const {
    return std::span(sources).first(rule.has_one_source() ? 1 : 2);
  }

  // Whether a trigger on that table gives the rows of a source, with the right types.
  bool expects(const Tap& tap, Oid relid) const;
  // Whether the user may read its pairs or its events.
  bool is_visible() const;
  // Otherwise its clock is simply the time of day.
  bool stores_clock() const { return !settings.is_auto || rule.has_courses(); }
  const char* key_text(watch::Side side, Bytes key) const;

  Oid watch = InvalidOid;
  WatchSettings settings;
  std::array<Side, 2> sides;
  Var* time = nullptr;
  std::array<Source, 2> sources;
  watch::Rule rule;
};

// The tables of pairs in this database.
Vector<Oid> list_watches();
// Invalid if there is none of this name.
Oid find_watch(const char* name);
// The watch that a function's first argument names.
Oid require_watch(FunctionCallInfo fcinfo);
// The same, locked against being removed.
const Definition& lock_watch(FunctionCallInfo fcinfo);
// Its tables of events and of state.
Vector<Oid> parts_of_watch(Oid watch);

// Raises unless `role` may watch the table.
void require_right_to_watch(Oid relid, Oid role);

}  // namespace lss
