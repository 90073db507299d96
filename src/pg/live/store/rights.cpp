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
          errhint("Reports need UPDATE on the columns that they give, and SELECT on the primary "
                  "key and the time column."));
}

}  // namespace

bool may_report(const Tracking& tracking, FieldSet fields) {
  const Oid relid = tracking.relid;
  bool may = on_column(relid, tracking.id, ACL_SELECT);
  for_each_field(fields & tracking.fields.time_bit(), [&](int field) {
    may &= on_column(relid, tracking.fields.all[field].column, ACL_SELECT);
  });
  if (on_table(relid, ACL_UPDATE)) return may;
  for_each_field(fields, [&](int field) {
    may &= on_column(relid, tracking.fields.all[field].column, ACL_UPDATE);
  });
  return may;
}

void require_rights(const Tracking& tracking, FieldSet fields) {
  if (!may_report(tracking, fields)) deny(tracking.relid);
}

Relation open_for_reports(Oid relid, const char* command) {
  PreventCommandDuringRecovery(command);
  PreventCommandIfReadOnly(command);
  PreventCommandIfParallelMode(command);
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
  require_usable_tracking(table);
  return table;
}

Relation open_for_reports(FunctionCallInfo fcinfo, const char* command) {
  require_argument(fcinfo, 0, "tbl");
  Relation table = open_for_reports(PG_GETARG_OID(0), command);
  const Tracking& tracking = require_tracking(table);
  const Fields& fields = tracking.fields;
  require_rights(tracking, fields.reported ? field_bit(*fields.reported) : fields.position);
  return table;
}

}  // namespace lss
