#include "pg/live/store/rights.h"

#include "pg/catalog/access.h"
#include "pg/live/store/tracking.h"

extern "C" {
#include "access/table.h"
#include "tcop/utility.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

bool on_table(Oid relid, AclMode right) {
  return pg_class_aclcheck(relid, GetUserId(), right) == ACLCHECK_OK;
}

bool on_column(Oid relid, AttrNumber column, AclMode right) {
  return on_table(relid, right) ||
         pg_attribute_aclcheck(relid, column, GetUserId(), right) == ACLCHECK_OK;
}

[[noreturn]] void deny(Oid relid) {
  ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
          errmsg("permission denied for table %s", get_rel_name(relid)),
          errhint("This function needs UPDATE on the geometry and SELECT on the primary key."));
}

}  // namespace

bool may_report(const Tracking& tracking) {
  return on_column(tracking.relid, tracking.geom, ACL_UPDATE) &&
         on_column(tracking.relid, tracking.id, ACL_SELECT);
}

Relation open_for_reports(FunctionCallInfo fcinfo, const char* command) {
  require_argument(fcinfo, 0, "tbl");
  PreventCommandDuringRecovery(command);
  PreventCommandIfReadOnly(command);
  PreventCommandIfParallelMode(command);
  const Oid relid = PG_GETARG_OID(0);
  const char kind = get_rel_relkind(relid);
  if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE) {
    ereport(ERROR, errcode(kind == 0 ? ERRCODE_UNDEFINED_TABLE : ERRCODE_WRONG_OBJECT_TYPE),
            errmsg("%s needs a table", command),
            errhint("Pass the tracked table itself, not its view."));
  }
  // Before the lock, so that nobody can block a table that they may not write.
  if (!on_table(relid, ACL_UPDATE) &&
      pg_attribute_aclcheck_all(relid, GetUserId(), ACL_UPDATE, ACLMASK_ANY) != ACLCHECK_OK) {
    deny(relid);
  }
  Relation table = table_open(relid, RowExclusiveLock);
  if (!may_report(require_usable_tracking(table))) deny(relid);
  return table;
}

}  // namespace lss
