// lss.track and lss.untrack. They run ordinary DDL as the calling user.
#include "pg/base/boundary.h"

#include "pg/base/expressions.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/citus.h"
#include "pg/ddl/inbox_table.h"
#include "pg/ddl/live_view.h"
#include "pg/ddl/tracking_events.h"
#include "pg/ddl/tracking_triggers.h"
#include "pg/live/flush/flush.h"
#include "pg/live/store/companions.h"

extern "C" {
#include "access/table.h"
#include "catalog/namespace.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr std::int64_t kMinLag = USECS_PER_SEC / 10;

enum Parameter { kTable, kLag, kColumn, kCarry, kTimeColumn, kAhead };

// Until ALTER EXTENSION UPDATE, the function may have only its first three.
bool is_given(FunctionCallInfo fcinfo, Parameter parameter) {
  return parameter < PG_NARGS() && !PG_ARGISNULL(parameter);
}

// Nothing if it is out of range.
std::optional<std::int64_t> micros_of(const Interval& span, std::int64_t least, std::int64_t most) {
  const double micros = micros_in(span);
  if (micros < static_cast<double>(least) || micros > static_cast<double>(most)) return {};
  return static_cast<std::int64_t>(micros);
}

void read_intervals(FunctionCallInfo fcinfo, TrackSettings& settings) {
  const auto read = [&](Parameter parameter, std::int64_t least, std::int64_t most,
                        const char* name, const char* range) {
    if (const auto micros = micros_of(*PG_GETARG_INTERVAL_P(parameter), least, most))
      return *micros;
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s is out of range", name),
            errhint("Give an interval from %s.", range));
  };
  if (is_given(fcinfo, kLag)) {
    settings.max_lag = read(kLag, kMinLag, kMaxLag, "max_lag", "100 milliseconds to one year");
  }
  if (is_given(fcinfo, kAhead)) {
    settings.max_ahead = read(kAhead, 0, kMaxAhead, "max_ahead", "0 to 100 years");
  }
}

AttrNumber require_column(Relation table, const char* name, const char* argument) {
  const AttrNumber number = get_attnum(RelationGetRelid(table), name);
  if (number <= 0) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
            errmsg("column \"%s\" of \"%s\" does not exist", name, RelationGetRelationName(table)),
            errhint("Give %s the names of the table's columns, without quotes.", argument));
  }
  return number;
}

void read_carry(ArrayType* names, Relation table, TrackSettings& settings) {
  settings.has_inbox = true;
  settings.carry = NIL;
  ArrayIterator iterator = array_create_iterator(names, 0, nullptr);
  for (NullableDatum it{}; array_iterate(iterator, &it.value, &it.isnull);) {
    CHECK_FOR_INTERRUPTS();
    if (it.isnull) {
      ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("carry must not hold NULL"),
              errhint("Give carry the names of the table's columns."));
    }
    const char* name = TextDatumGetCString(it.value);
    require_column(table, name, "carry");
    settings.carry_too(name);
  }
}

void read_time_column(const char* name, Relation table, TrackSettings& settings) {
  settings.time_column = *name == '\0' ? nullptr : name;
  if (settings.time_column == nullptr) return;
  const Oid type = get_atttype(RelationGetRelid(table), require_column(table, name, "time_column"));
  require_time_type(name, type);
}

// The columns that a generated geometry is made of, and the time column, go without saying.
void carry_implied(Relation table, const Attachment& attachment, TrackSettings& settings) {
  if (attachment.generation != nullptr) {
    const Bitmapset* sources = sources_of(table, attachment.geom);
    const List* named = std::exchange(settings.carry, NIL);
    for (AttrNumber number = 1; number <= RelationGetNumberOfAttributes(table); ++number) {
      if (!includes_column(sources, number)) continue;
      settings.carry_too(get_attname(attachment.relid, number, false));
    }
    for (const char* name : items<char>(named)) settings.carry_too(name);
  }
  if (settings.time_column != nullptr) settings.carry_too(settings.time_column);
  settings.has_inbox |= settings.carry != NIL;
}

// What is not given stays as it was.
TrackSettings read_settings(FunctionCallInfo fcinfo, Relation table, const Attachment& attachment) {
  const Tracking* before = tracking_of(attachment.relid);
  TrackSettings settings = before == nullptr ? TrackSettings() : before->settings;
  settings.carry = list_copy(settings.carry);
  settings.constraint = attachment.constraint;
  settings.search_path = pstrdup(namespace_search_path);
  read_intervals(fcinfo, settings);
  if (is_given(fcinfo, kCarry)) read_carry(PG_GETARG_ARRAYTYPE_P(kCarry), table, settings);
  if (is_given(fcinfo, kTimeColumn)) {
    read_time_column(name_argument(fcinfo, kTimeColumn), table, settings);
  }
  carry_implied(table, attachment, settings);
  // They are listed in the order that the inbox has, so that a new one gets the same.
  const TrackSettings wanted = settings;
  settings.carry = NIL;
  for (const char* name : items<char>(before == nullptr ? NIL : before->settings.carry)) {
    if (wanted.carries(name)) settings.carry_too(name);
  }
  for (const char* name : items<char>(wanted.carry)) settings.carry_too(name);
  return settings;
}

Relation open_after_companions(FunctionCallInfo fcinfo, LOCKMODE lock) {
  require_argument(fcinfo, kTable, "tbl");
  lock_companions(PG_GETARG_OID(kTable));
  return open_table_argument(fcinfo, kTable, Right::kOwn, lock);
}

const Attachment& attachment_to_track(Relation table, const char* column) {
  const Tracking* tracking = tracking_of(RelationGetRelid(table));
  if (tracking == nullptr || tracking->geom == 0) return find_attachment(table, column);
  const char* tracked = get_attname(tracking->relid, tracking->geom, false);
  if (column != nullptr && strcmp(column, tracked) != 0) {
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
            errmsg("column \"%s\" of \"%s\" is already tracked", tracked,
                   RelationGetRelationName(table)),
            errhint("A table has one tracked column. Call lss.untrack first."));
  }
  return find_attachment(table, tracked);
}

}  // namespace

LSS_FUNCTION(lss_track) {
  Relation table = open_after_companions(fcinfo, ShareRowExclusiveLock);
  const Oid relid = RelationGetRelid(table);
  if (is_distributed(relid)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("cannot track \"%s\": Citus keeps its rows in shards",
                   RelationGetRelationName(table)),
            errhint("Write its positions with UPDATE or INSERT ... ON CONFLICT."));
  }
  const Attachment& attachment = attachment_to_track(table, name_argument(fcinfo, kColumn));
  const TrackSettings settings = read_settings(fcinfo, table, attachment);
  const TrackedColumns columns = examine_columns(table, attachment, settings);
  if (columns.obstacle != nullptr) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("cannot track \"%s\": %s", RelationGetRelationName(table), columns.obstacle),
            errhint("%s", columns.remedy));
  }
  table_close(table, NoLock);

  if (const Tracking* tracking = tracking_of(relid)) {
    flush_for_alter(*tracking);
    // The flush that is due may be too late for the new max_lag.
    if (Positions* positions = tracking->positions()) positions->flush_due = 0;
  }
  define_tracking_triggers(relid, settings);
  define_live_view(relid, attachment.geom);
  if (settings.has_inbox) define_inbox(*tracking_of(relid));
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_untrack) {
  Relation table = open_after_companions(fcinfo, AccessExclusiveLock);
  const Oid relid = RelationGetRelid(table);
  const Tracking& tracking = require_tracking(table);
  table_close(table, NoLock);

  flush_and_close(tracking);
  if (const Oid inbox = find_inbox(relid)) run_sql("DROP FOREIGN TABLE %s", table_sql(inbox));
  if (const Oid view = find_live_view(relid)) run_sql("DROP VIEW %s", table_sql(view));
  drop_tracking_triggers(relid);
  PG_RETURN_VOID();
}

}  // namespace lss
