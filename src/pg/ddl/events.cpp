// Event triggers: following the user's DDL on attached tables.
#include "pg/boundary.h"

#include "pg/catalog/names.h"
#include "pg/catalog/store.h"
#include "pg/ddl/triggers.h"

extern "C" {
#include "commands/event_trigger.h"
#include "executor/spi.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

// Calls `handle` with the first two columns of each row: an OID and an integer.
template <class Handler>
void for_each_object(FunctionCallInfo fcinfo, const char* query, Handler handle) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) elog(ERROR, "not called as an event trigger");
  if (!OidIsValid(names().lss_schema)) return;
  SPI_connect();
  if (SPI_execute(query, false, 0) != SPI_OK_SELECT) elog(ERROR, "could not run: %s", query);
  const SPITupleTable* rows = SPI_tuptable;
  for (uint64 i = 0; i < rows->numvals; ++i) {
    bool isnull = false;
    handle(DatumGetObjectId(SPI_getbinval(rows->vals[i], rows->tupdesc, 1, &isnull)),
           DatumGetInt32(SPI_getbinval(rows->vals[i], rows->tupdesc, 2, &isnull)));
  }
  SPI_finish();
}

}  // namespace

LSS_FUNCTION(lss_on_trigger_ddl) {
  for_each_object(fcinfo,
                  "SELECT DISTINCT tgrelid, 0 FROM pg_event_trigger_ddl_commands() "
                  "JOIN pg_trigger ON oid = objid WHERE classid = 'pg_trigger'::regclass",
                  [](Oid relid, int /*unused*/) {
                    if (owns_table(relid, GetUserId())) keep_triggers_last(relid);
                  });
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_on_drop) {
  for_each_object(fcinfo,
                  "SELECT objid, objsubid FROM pg_event_trigger_dropped_objects() "
                  "WHERE object_type IN ('table', 'table column')",
                  [](Oid relid, int column) {
                    forget_attachment(relid, static_cast<AttrNumber>(column));
                    if (get_rel_name(relid) != nullptr && owns_table(relid, GetUserId())) {
                      drop_orphan_triggers(relid);
                    }
                  });
  PG_RETURN_VOID();
}

}  // namespace lss
