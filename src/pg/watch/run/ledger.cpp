#include "pg/watch/run/ledger.h"

#include "pg/base/sql.h"
#include "pg/live/store/position_values.h"
#include "pg/live/store/row_id.h"

extern "C" {
#include "commands/async.h"
#include "executor/spi.h"
#include "utils/array.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

using watch::kA;
using watch::kB;

constexpr std::array kCauses = {"start",     "move",   "insert", "delete",
                                "condition", "expire", "resync"};
constexpr std::size_t kNotesPerStatement = 10'000;
constexpr std::size_t kBytesPerStatement = std::size_t{16} << 20U;
constexpr std::int64_t kRemovedAtOnce = 20'000;
// So an event is removed at most a sixteenth later than it could be.
constexpr int kMarksInKeep = 16;

// The arrays that `Ledger::run` can pass, as $1 and so on.
enum Parameter { kKeyA, kKeyB, kAt, kCause, kEvent, kShape, kParameters };

Oid key_type(const Definition& definition, watch::Side side) {
  return getBaseType(definition.sides[side].key->vartype);
}

watch::Cause cause_of(NullableDatum name) {
  const char* given = name.isnull ? "" : TextDatumGetCString(name.value);
  const auto* found = std::ranges::find(kCauses, std::string_view(given));
  return found == kCauses.end() ? watch::Cause::kResync
                                : static_cast<watch::Cause>(found - kCauses.begin());
}

const char* time_sql(TimestampTz time) {
  return psprintf("pg_catalog.timestamptz_pl_interval('2000-01-01 00:00+00', '%lld microseconds')",
                  static_cast<long long>(time));
}

template <class Get>
Datum array_of(std::size_t size, Oid type, Get get) {
  ArrayBuildState* array = initArrayResult(type, CurrentMemoryContext, false);
  for (std::size_t i = 0; i < size; ++i) {
    const NullableDatum element = get(i);
    accumArrayResult(array, element.value, element.isnull, type, CurrentMemoryContext);
  }
  return makeArrayResult(array, CurrentMemoryContext);
}

// The statistics of these tables are often stale, and a sequential scan would read all pairs for a
// few events.
int plan_by_index() {
  const int level = NewGUCNestLevel();
  for (const char* name : {"enable_seqscan", "enable_hashjoin", "enable_mergejoin",
                           "enable_material", "enable_bitmapscan", "jit"}) {
    set_config_option(name, "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  }
  return level;
}

}  // namespace

void Ledger::read(watch::Evaluator& evaluator) {
  const Oid a_type = key_type(definition_, kA);
  const Oid b_type = key_type(definition_, kB);
  MemoryContext memory = CurrentMemoryContext;
  const auto adopt = [&](NullableDatum a, NullableDatum b, std::optional<watch::Reason> waiting) {
    if (a.isnull) return;
    const RowId first(a.value, a_type);
    const std::optional<RowId> second = b.isnull ? std::optional<RowId>() : RowId(b.value, b_type);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    second ? evaluator.adopt_pair(first.bytes(), second->bytes(), waiting)
           : evaluator.adopt_silence(first.bytes());
    MemoryContextSwitchTo(caller);
  };
  for_each_row(psprintf("SELECT a, b FROM ONLY %s", table_sql(definition_.watch)),
               std::array{a_type, b_type},
               [&](std::span<const NullableDatum> row) { adopt(row[0], row[1], std::nullopt); });

  clock_ = definition_.settings.start;
  for_each_row(psprintf("SELECT kind, a, b, at, cause, seq FROM ONLY %s ORDER BY seq",
                        table_sql(definition_.settings.state)),
               std::array<Oid, 6>{TEXTOID, a_type, b_type, TIMESTAMPTZOID, TEXTOID, INT8OID},
               [&](std::span<const NullableDatum> row) {
                 const std::string_view kind =
                     row[0].isnull ? "" : TextDatumGetCString(row[0].value);
                 const TimestampTz at = DatumGetTimestampTz(row[3].value);
                 if (kind == "clock") clock_ = stored_clock_ = at;
                 if (kind == "written")
                   ages_.marks.push_back({seq_ = DatumGetInt64(row[5].value), at});
                 if (kind == "waiting" || kind == "silent")
                   adopt(row[1], row[2], watch::Reason{cause_of(row[4]), at});
               });
  for_each_row(psprintf("SELECT pg_catalog.min(seq), pg_catalog.max(seq) FROM ONLY %s",
                        table_sql(definition_.settings.events)),
               std::array<Oid, 2>{INT8OID, INT8OID}, [&](std::span<const NullableDatum> row) {
                 if (!row[1].isnull) seq_ = std::max(seq_, DatumGetInt64(row[1].value));
                 ages_.removed = row[0].isnull ? seq_ : DatumGetInt64(row[0].value) - 1;
               });
}

void Ledger::note(Vector<Note>& notes, const watch::Event& event) {
  const auto keep = [&](Bytes given) {
    bytes_.insert(bytes_.end(), given.begin(), given.end());
    return Piece{bytes_.size() - given.size(), given.size()};
  };
  Note& note = notes.emplace_back(
      Note{event.begins, event.cause, event.at, keep(event.a), keep(event.b), {}});
  if (event.shape && &notes == &events_) note.shape = keep(*event.shape);
}

// The notes of one pair alternate.
Ledger::Net Ledger::net_of(const Vector<Note>& notes) const {
  const auto pair_of = [this](const Note* note) {
    const Bytes a = bytes(note->a);
    const Bytes b = bytes(note->b);
    return std::pair(std::string_view(a.data(), a.size()), std::string_view(b.data(), b.size()));
  };
  Vector<const Note*> sorted;
  sorted.reserve(notes.size());
  for (const Note& note : notes) sorted.push_back(&note);
  std::ranges::sort(sorted, {}, [&](const Note* note) { return std::pair(pair_of(note), note); });
  Net net;
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    const bool is_first = i == 0 || pair_of(sorted[i - 1]) != pair_of(sorted[i]);
    const bool is_last = i + 1 == sorted.size() || pair_of(sorted[i + 1]) != pair_of(sorted[i]);
    if (is_first && !sorted[i]->begins) net.gone.push_back(sorted[i]);
    if (is_last && sorted[i]->begins) net.come.push_back(sorted[i]);
  }
  // In the order in which they came, rows of a lie near each other in the index.
  std::ranges::sort(net.come);
  return net;
}

// Runs a statement for the notes, some thousands at a time. It gets the arrays that it names, and
// as $7 the number of notes before them.
void Ledger::run(const char* sql, std::span<const Note* const> notes) const {
  const std::array<Oid, kParameters> elements = {widest_id_type(key_type(definition_, kA)),
                                                 widest_id_type(key_type(definition_, kB)),
                                                 TIMESTAMPTZOID,
                                                 TEXTOID,
                                                 TEXTOID,
                                                 getBaseType(definition_.sides[kA].shape->vartype)};
  for (std::size_t done = 0; done < notes.size();) {
    std::size_t count = 0;
    for (std::size_t size = 0;
         done + count < notes.size() && count < kNotesPerStatement && size < kBytesPerStatement;
         ++count) {
      size += notes[done + count]->shape.value_or(Piece()).size;
    }
    const auto element = [&](int parameter, const Note& note) -> NullableDatum {
      if (parameter == kAt) return {TimestampTzGetDatum(note.at), false};
      if (parameter == kCause)
        return {CStringGetTextDatum(kCauses[static_cast<int>(note.cause)]), false};
      if (parameter == kEvent) return {CStringGetTextDatum(note.begins ? "enter" : "exit"), false};
      if (parameter == kShape)
        return {note.shape ? geometry_of(bytes(*note.shape)) : 0, !note.shape};
      const RowId id(bytes(parameter == kKeyA ? note.a : note.b), elements[parameter]);
      return {id.datum(elements[parameter]), false};
    };
    SPI_connect();
    std::array<Oid, kParameters + 1> types{};
    std::array<Datum, kParameters + 1> values{};
    for (int i = 0; i < kParameters; ++i) {
      const bool is_named = strstr(sql, psprintf("($%d)", i + 1)) != nullptr;
      types[i] = get_array_type(elements[i]);
      values[i] = array_of(is_named ? count : 0, elements[i],
                           [&](std::size_t at) { return element(i, *notes[done + at]); });
    }
    types[kParameters] = INT8OID;
    values[kParameters] = Int64GetDatum(seq_ + static_cast<std::int64_t>(done));
    const int result =
        SPI_execute_with_args(sql, types.size(), types.data(), values.data(), nullptr, false, 0);
    if (result < 0) elog(ERROR, "%s: %s", SPI_result_code_string(result), sql);
    SPI_finish();
    done += count;
  }
}

void Ledger::write_events() const {
  Vector<const Note*> all;
  all.reserve(events_.size());
  for (const Note& note : events_) all.push_back(&note);
  run(psprintf(
          "INSERT INTO %s (seq, a, b, at, cause, event, geom) SELECT"
          " $7 OPERATOR(pg_catalog.+) pg_catalog.generate_series(1, pg_catalog.cardinality($1)),"
          " pg_catalog.unnest($1), pg_catalog.unnest($2), pg_catalog.unnest($3),"
          " pg_catalog.unnest($4), pg_catalog.unnest($5), pg_catalog.unnest($6)",
          table_sql(definition_.settings.events)),
      all);
  const std::int64_t last = seq_ + std::ssize(events_);
  Async_Notify(get_rel_name(definition_.watch), psprintf("%lld", static_cast<long long>(last)));
}

// `kind` is that of the rows in the state, or null for the pairs.
void Ledger::write_changes(const Vector<Note>& notes, Oid table, const char* kind,
                           bool has_b) const {
  if (notes.empty()) return;
  const Net net = net_of(notes);
  const char* b = has_b ? "pg_catalog.unnest($2)" : "NULL";
  const int level = plan_by_index();
  run(psprintf("DELETE FROM ONLY %s t USING (SELECT pg_catalog.unnest($1), %s) r (a, b)"
               " WHERE t.a OPERATOR(pg_catalog.=) r.a%s%s",
               table_sql(table), b, has_b ? " AND t.b OPERATOR(pg_catalog.=) r.b" : "",
               kind == nullptr ? "" : psprintf(" AND t.kind OPERATOR(pg_catalog.=) '%s'", kind)),
      net.gone);
  AtEOXact_GUC(true, level);
  run(psprintf(
          "INSERT INTO %s (a, b, %s) SELECT pg_catalog.unnest($1), %s, pg_catalog.unnest($3)%s",
          table_sql(table), kind == nullptr ? "since" : "at, cause, kind", b,
          kind == nullptr ? "" : psprintf(", pg_catalog.unnest($4), '%s'", kind)),
      net.come);
}

// An event's age counts from when it was written, whatever its `at`. The last mark stays, since it
// also has the last `seq`.
void Ledger::write_marks(TimestampTz now) {
  const char* state = table_sql(definition_.settings.state);
  const std::int64_t keep = definition_.settings.keep;
  const auto remove_mark = [&](const Mark& mark) {
    run_sql(
        "DELETE FROM ONLY %s WHERE kind OPERATOR(pg_catalog.=) 'written' AND seq "
        "OPERATOR(pg_catalog.=) %lld",
        state, static_cast<long long>(mark.seq));
  };
  Vector<Mark>& marks = next_ages_.marks;
  if (!events_.empty()) {
    if (now < watch::later(next_ages_.last_begun, keep / kMarksInKeep) && !marks.empty()) {
      remove_mark(marks.back());
      marks.pop_back();
    } else {
      next_ages_.last_begun = now;
    }
    marks.push_back({seq_ + std::ssize(events_), now});
    run_sql("INSERT INTO %s (kind, at, seq) VALUES ('written', %s, %lld)", state, time_sql(now),
            static_cast<long long>(marks.back().seq));
  }
  std::int64_t old = next_ages_.removed;
  for (const Mark& mark : marks) {
    if (watch::later(mark.at, keep) <= now) old = std::max(old, mark.seq);
  }
  old = std::min(old, next_ages_.removed + kRemovedAtOnce + 2 * std::ssize(events_));
  if (old > next_ages_.removed) {
    run_sql(
        "DELETE FROM ONLY %s WHERE seq OPERATOR(pg_catalog.>) %lld AND seq OPERATOR(pg_catalog.<=) "
        "%lld",
        table_sql(definition_.settings.events), static_cast<long long>(next_ages_.removed),
        static_cast<long long>(old));
    next_ages_.removed = old;
  }
  for (; marks.size() > 1 && marks.front().seq <= next_ages_.removed; marks.erase(marks.begin()))
    remove_mark(marks.front());
}

void Ledger::write(TimestampTz now) {
  const Oid state = definition_.settings.state;
  next_ages_ = ages_;
  // `is_contradicted_by` is asked when the catalogs can no longer be read.
  for (std::size_t i = 0;
       const Oid table : {definition_.watch, definition_.settings.events, state}) {
    if (const char* name = get_rel_name(table)) namestrcpy(&names_[i++], name);
  }
  write_changes(events_, definition_.watch, nullptr, true);
  write_changes(waits_, state, "waiting", true);
  write_changes(silences_, state, "silent", false);
  if (!events_.empty()) write_events();
  const bool moves_clock = definition_.stores_clock() && clock_ != stored_clock_;
  if (events_.empty() && !moves_clock && now < next_due()) return;
  const int level = plan_by_index();
  write_marks(now);
  if (moves_clock) {
    run_sql(stored_clock_ == watch::kNoTime
                ? "INSERT INTO %s (kind, at) VALUES ('clock', %s)"
                : "UPDATE ONLY %s SET at = %s WHERE kind OPERATOR(pg_catalog.=) 'clock'",
            table_sql(state), time_sql(clock_));
  }
  AtEOXact_GUC(true, level);
}

void Ledger::note_commit() {
  seq_ += std::ssize(events_);
  stored_clock_ = clock_;
  ages_ = next_ages_;
  for (Vector<Note>* notes : {&events_, &waits_, &silences_}) clear_and_trim(*notes);
  clear_and_trim(bytes_);
}

bool Ledger::is_contradicted_by(const ErrorData& error) const {
  return error.sqlerrcode == ERRCODE_UNIQUE_VIOLATION && error.table_name != nullptr &&
         std::ranges::any_of(names_, [&](const NameData& it) {
           return strcmp(NameStr(it), error.table_name) == 0;
         });
}

TimestampTz Ledger::next_due() const {
  const auto first = std::ranges::upper_bound(ages_.marks, ages_.removed, {}, &Mark::seq);
  return first == ages_.marks.end() ? watch::kNever
                                    : watch::later(first->at, definition_.settings.keep);
}

}  // namespace lss
