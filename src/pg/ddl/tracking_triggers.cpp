#include "pg/ddl/tracking_triggers.h"

#include "pg/base/sql.h"
#include "pg/ddl/triggers.h"
#include "pg/live/store/tracking.h"

extern "C" {
#include "catalog/pg_trigger.h"
}

namespace lss {
namespace {

struct TriggerNames {
  const char* on_rows = "lss_track";
  const char* on_truncate = "lss_track_truncate";
};

TriggerNames trigger_names(Oid relid) {
  TriggerNames names;
  const std::span<const Trigger> all = triggers_of(relid);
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

}  // namespace

void define_tracking_triggers(Oid relid, const TrackSettings& settings) {
  const TriggerNames names = trigger_names(relid);
  const char* table = table_sql(relid);
  const char* on_rows = quote_identifier(names.on_rows);
  const char* on_truncate = quote_identifier(names.on_truncate);
  run_sql(
      "CREATE OR REPLACE TRIGGER %s AFTER UPDATE OR DELETE ON %s FOR EACH ROW"
      " EXECUTE FUNCTION lss.note_write(%s)",
      on_rows, table, settings.arguments_sql());
  run_sql("CREATE OR REPLACE TRIGGER %s AFTER TRUNCATE ON %s EXECUTE FUNCTION lss.note_write()",
          on_truncate, table);
  run_sql("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s, ENABLE ALWAYS TRIGGER %s", table, on_rows,
          on_truncate);
}

void drop_tracking_triggers(Oid relid) {
  for (const Trigger& trigger : triggers_of(relid)) {
    if (!is_tracking_trigger(trigger)) continue;
    run_sql("DROP TRIGGER %s ON %s", quote_identifier(trigger.tgname), table_sql(relid));
  }
}

}  // namespace lss
