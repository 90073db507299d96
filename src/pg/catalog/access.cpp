#include "pg/catalog/access.h"

extern "C" {
#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_inherits.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
}

namespace lss {
namespace {

void check_table(Oid relid, Right right) {
  const char* name = get_rel_name(relid);
  if (name == nullptr) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE), errmsg("no table has the OID %u", relid),
            errhint("Pass the name of a table."));
  }
  const char kind = get_rel_relkind(relid);
  if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE) {
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not a table", name),
            errdetail_relkind_not_supported(kind),
            errhint("Use the table that stores the rows; queries through views then gain too."));
  }
  if (right == Right::kOwn && !owns_table(relid, GetUserId())) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("must be owner of table %s", name),
            errhint("Call this function as the table's owner."));
  }
  if (right == Right::kRead && !may_read(relid)) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("permission denied for table %s", name),
            errhint("This function needs the SELECT privilege on the table."));
  }
}

}  // namespace

Relation open_table_argument(FunctionCallInfo fcinfo, int number, Right right, LOCKMODE lock) {
  require_argument(fcinfo, number, "tbl");
  const Oid relid = PG_GETARG_OID(number);
  check_table(relid, right);
  Relation table = try_relation_open(relid, lock);
  // It may have been dropped or given away while we waited.
  check_table(relid, right);
  if (RELATION_IS_OTHER_TEMP(table)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("\"%s\" is a temporary table of another connection", get_rel_name(relid)),
            errhint("Call this function in the connection that made the table."));
  }
  if (!RelationIsPermanent(table) && RecoveryInProgress()) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("unlogged table \"%s\" cannot be read on a standby", get_rel_name(relid)),
            errhint("Call this function on the primary."));
  }
  return table;
}

bool has_rows_here(Oid relid) {
  return !RecoveryInProgress() || get_rel_persistence(relid) == RELPERSISTENCE_PERMANENT;
}

bool may_read(Oid relid) {
  return pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK;
}

bool may_read_all_rows(Oid relid) {
  return has_rows_here(relid) && may_read(relid) &&
         check_enable_rls(relid, InvalidOid, true) != RLS_ENABLED;
}

const char* name_argument(FunctionCallInfo fcinfo, int number) {
  return PG_ARGISNULL(number) ? nullptr : NameStr(*PG_GETARG_NAME(number));
}

double micros_in(const Interval& span) {
  const double days = static_cast<double>(span.month) * DAYS_PER_MONTH + span.day;
  return days * USECS_PER_DAY + static_cast<double>(span.time);
}

void require_argument(FunctionCallInfo fcinfo, int number, const char* name) {
  if (!PG_ARGISNULL(number)) return;
  ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("%s must not be NULL", name),
          errhint("Pass a value for %s.", name));
}

Vector<Oid> with_partitions(Oid relid, LOCKMODE lock) {
  if (get_rel_relkind(relid) != RELKIND_PARTITIONED_TABLE) return {relid};
  const List* family = find_all_inheritors(relid, lock, nullptr);
  Vector<Oid> tables;
  for (int i = 0; i < list_length(family); ++i) tables.push_back(list_nth_oid(family, i));
  return tables;
}

Vector<Oid> storage_of(Oid relid, LOCKMODE lock) {
  if (get_rel_relkind(relid) == RELKIND_RELATION) return {relid};
  const List* family = find_all_inheritors(relid, lock, nullptr);
  Vector<Oid> leaves;
  for (int i = 0; i < list_length(family); ++i) {
    const Oid member = list_nth_oid(family, i);
    if (get_rel_relkind(member) == RELKIND_RELATION && has_rows_here(member))
      leaves.push_back(member);
  }
  return leaves;
}

}  // namespace lss
