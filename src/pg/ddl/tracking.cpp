// lss.track and lss.untrack. They run ordinary DDL as the calling user.
#include "pg/base/boundary.h"

#include "pg/catalog/access.h"

#include "pg/base/sql.h"
#include "pg/live/flush/flush.h"

extern "C" {
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr std::int64_t kMinLag = USECS_PER_SEC / 10;

std::int64_t lag_argument(FunctionCallInfo fcinfo, int number) {
  require_argument(fcinfo, number, "max_lag");
  const Interval& lag = *PG_GETARG_INTERVAL_P(number);
  const double days = static_cast<double>(lag.month) * DAYS_PER_MONTH + lag.day;
  const double micros = days * USECS_PER_DAY + static_cast<double>(lag.time);
  if (micros < kMinLag || micros > kMaxLag) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("max_lag is out of range"),
            errhint("Give an interval from 100 milliseconds to one year."));
  }
  return static_cast<std::int64_t>(micros);
}

// The caller's snapshot may be older than our lock.
Oid find_live_view(Oid relid) {
  PushActiveSnapshot(GetLatestSnapshot());
  const NullableDatum view = query_value(psprintf("SELECT lss.live_view('%u')", relid));
  PopActiveSnapshot();
  return view.isnull ? InvalidOid : DatumGetObjectId(view.value);
}

// A statement on the view locks it before the table, and would deadlock with any other order.
Relation open_after_view(FunctionCallInfo fcinfo, LOCKMODE lock) {
  require_argument(fcinfo, 0, "tbl");
  const Oid relid = PG_GETARG_OID(0);
  if (get_rel_relkind(relid) == RELKIND_RELATION && owns_table(relid, GetUserId())) {
    const Oid view = find_live_view(relid);
    if (OidIsValid(view)) LockRelationOid(view, AccessExclusiveLock);
  }
  return open_table_argument(fcinfo, 0, Right::kOwn, lock);
}

const char* new_view_sql(Oid relid) {
  const char* table = get_rel_name(relid);
  const char* name = psprintf("%s_live", table);
  if (strlen(name) >= NAMEDATALEN) {
    ereport(ERROR, errcode(ERRCODE_NAME_TOO_LONG), errmsg("the name \"%s\" is too long", name),
            errhint("Give the table a shorter name; both can be renamed afterwards."));
  }
  if (OidIsValid(get_relname_relid(name, get_rel_namespace(relid)))) {
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_TABLE), errmsg("\"%s\" already exists", name),
            errhint("lss.track needs this name for the live view: rename or drop the other."));
  }
  return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relid)), name);
}

// The view checks the rights of whoever reads it against the table, so all may use it.
void define_view(Oid relid, Oid owner, AttrNumber geom) {
  const Oid existing = find_live_view(relid);
  const char* view = OidIsValid(existing) ? table_sql(existing) : new_view_sql(relid);
  // The view's columns keep their names when the table's are renamed.
  for (int column = 1, shown = 1; OidIsValid(existing); ++column) {
    const char* old_name = get_attname(existing, static_cast<AttrNumber>(shown), true);
    const char* name = get_attname(relid, static_cast<AttrNumber>(column), true);
    if (old_name == nullptr || name == nullptr) break;
    if (get_attnum(relid, name) == InvalidAttrNumber) continue;  // dropped
    ++shown;
    if (strcmp(old_name, name) == 0) continue;
    run_sql("ALTER VIEW %s RENAME %s TO %s", view, quote_identifier(old_name),
            quote_identifier(name));
  }
  run_sql(
      "CREATE OR REPLACE VIEW %s WITH (security_invoker = true) AS"
      " SELECT * FROM ONLY %s WHERE lss.live(%s)",
      view, table_sql(relid), column_sql(relid, geom));
  if (OidIsValid(existing)) return;
  run_sql("GRANT SELECT, INSERT, UPDATE, DELETE ON %s TO PUBLIC", view);
  if (owner != GetUserId()) {
    run_sql("ALTER VIEW %s OWNER TO %s", view, quote_identifier(GetUserNameFromId(owner, false)));
  }
}

struct TriggerNames {
  const char* on_rows = "lss_track";
  const char* on_truncate = "lss_track_truncate";
};

TriggerNames trigger_names(Relation table) {
  TriggerNames names;
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  if (triggers == nullptr) return names;
  const std::span<const Trigger> all(triggers->triggers, triggers->numtriggers);
  for (const Trigger& trigger : all) {
    if (!is_tracking_trigger(trigger)) continue;
    (TRIGGER_FOR_ROW(trigger.tgtype) ? names.on_rows : names.on_truncate) = trigger.tgname;
  }
  for (const Trigger& trigger : all) {
    if (!is_tracking_trigger(trigger) && (strcmp(trigger.tgname, names.on_rows) == 0 ||
                                          strcmp(trigger.tgname, names.on_truncate) == 0)) {
      ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
              errmsg("trigger \"%s\" already exists", trigger.tgname),
              errhint("lss.track needs this name: rename the other trigger."));
    }
  }
  return names;
}

// Replacing a trigger keeps its OID, and so the counters and the times of the last reports.
void define_triggers(Oid relid, const TriggerNames& names, const char* constraint,
                     std::int64_t max_lag) {
  const char* table = table_sql(relid);
  const char* on_rows = quote_identifier(names.on_rows);
  const char* on_truncate = quote_identifier(names.on_truncate);
  run_sql(
      "CREATE OR REPLACE TRIGGER %s AFTER UPDATE OR DELETE ON %s FOR EACH ROW"
      " EXECUTE FUNCTION lss.note_write(%s, '%lld', %s)",
      on_rows, table, quote_literal_cstr(constraint), static_cast<long long>(max_lag),
      quote_literal_cstr(namespace_search_path));
  run_sql("CREATE OR REPLACE TRIGGER %s AFTER TRUNCATE ON %s EXECUTE FUNCTION lss.note_write()",
          on_truncate, table);
  run_sql("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s, ENABLE ALWAYS TRIGGER %s", table, on_rows,
          on_truncate);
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
  const std::int64_t max_lag = lag_argument(fcinfo, 1);
  Relation table = open_after_view(fcinfo, ShareRowExclusiveLock);
  const Oid relid = RelationGetRelid(table);
  const Oid owner = table->rd_rel->relowner;
  const Attachment& attachment = attachment_to_track(table, name_argument(fcinfo, 2));
  const TrackedColumns columns = examine_columns(table, attachment);
  if (columns.obstacle != nullptr) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("cannot track \"%s\": %s", RelationGetRelationName(table), columns.obstacle),
            errhint("%s", columns.remedy));
  }
  const TriggerNames names = trigger_names(table);
  table_close(table, NoLock);

  if (const Tracking* tracking = tracking_of(relid)) {
    flush_for_alter(*tracking);
    // The flush that is due may be too late for the new max_lag.
    if (Positions* positions = tracking->positions()) positions->flush_due = 0;
  }
  define_triggers(relid, names, attachment.constraint, max_lag);
  define_view(relid, owner, attachment.geom);
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_untrack) {
  Relation table = open_after_view(fcinfo, AccessExclusiveLock);
  const Oid relid = RelationGetRelid(table);
  const Tracking& tracking = require_tracking(table);
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  table_close(table, NoLock);

  flush_and_close(tracking);
  const Oid view = find_live_view(relid);
  if (OidIsValid(view)) run_sql("DROP VIEW %s", table_sql(view));
  for (const Trigger& trigger : std::span(triggers->triggers, triggers->numtriggers)) {
    if (!is_tracking_trigger(trigger)) continue;
    run_sql("DROP TRIGGER %s ON %s", quote_identifier(trigger.tgname), table_sql(relid));
  }
  PG_RETURN_VOID();
}

}  // namespace lss
