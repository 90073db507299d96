#include "pg/live/store/companions.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/postgis/names.h"

extern "C" {
#include "catalog/pg_proc_d.h"
#include "nodes/primnodes.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Calls lss.<function>(regclass) by its OID, so that the user needs no right to the schema. Until
// ALTER EXTENSION UPDATE, the database may lack it. The caller's snapshot may be older than its
// lock.
Oid look_up(const char* function, Oid relid) {
  const Oid argument = REGCLASSOID;
  const Oid found = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(function),
                                    PointerGetDatum(buildoidvector(&argument, 1)),
                                    ObjectIdGetDatum(names().lss_schema));
  if (!OidIsValid(found)) return InvalidOid;
  FmgrInfo info;
  fmgr_info(found, &info);
  LOCAL_FCINFO(call, 1);
  InitFunctionCallInfoData(*call, &info, 1, InvalidOid, nullptr, nullptr);
  call->args[0] = {ObjectIdGetDatum(relid), false};
  PushActiveSnapshot(IsInParallelMode() ? GetActiveSnapshot() : GetLatestSnapshot());
  const Datum result = FunctionCallInvoke(call);
  PopActiveSnapshot();
  return call->isnull ? InvalidOid : DatumGetObjectId(result);
}

// With a time column, such a time would have been refused.
const char* objects_ahead(const Tracking& tracking) {
  Positions* positions = tracking.positions();
  if (positions == nullptr || tracking.fields.time || !may_read_all_rows(tracking.relid)) {
    return nullptr;
  }
  const TimestampTz latest = tracking.latest_time();
  long long count = 0;
  std::optional<RowId> first;
  positions->for_each([&](Entry& entry) {
    entry.pending();
    if (entry.time() <= latest) return;
    const RowId id(entry.id(), widest_id_type(tracking.id_type));
    if (count++ == 0 || id < *first) first = id;
  });
  if (!first) return nullptr;
  return psprintf(
      "The last report of id %s%s is dated far ahead, so its next ones count as late. An UPDATE of "
      "its geometry resets its time.",
      first->to_text(tracking.id_type),
      count == 1 ? "" : psprintf(" (and of %lld more)", count - 1));
}

}  // namespace

Oid find_live_view(Oid relid) { return look_up("live_view", relid); }

Oid find_inbox(Oid relid) { return look_up("inbox", relid); }

Oid table_of_inbox(Relation inbox) {
  const TupleConstr* constraints = CreateTupleDescCopyConstr(RelationGetDescr(inbox))->constr;
  for (int i = 0; constraints != nullptr && i < constraints->num_check; ++i) {
    auto* expression = static_cast<Node*>(stringToNode(constraints->check[i].ccbin));
    if (!IsA(expression, FuncExpr)) continue;
    const FuncExpr* call = castNode(FuncExpr, expression);
    if (function_name_in(call->funcid, names().lss_schema) == "inbox_of" &&
        IsA(linitial(call->args), Const)) {
      return DatumGetObjectId(linitial_node(Const, call->args)->constvalue);
    }
  }
  return InvalidOid;
}

Vector<const char*> problems_of(const Tracking& tracking) {
  Vector<const char*> problems;
  const auto lost = [&](const char* what) {
    problems.push_back(psprintf("The %s is gone. SELECT lss.track(%s) makes it again.", what,
                                quote_literal_cstr(table_sql(tracking.relid))));
  };
  if (!OidIsValid(find_live_view(tracking.relid))) lost("live view");
  if (tracking.settings.has_inbox && !OidIsValid(find_inbox(tracking.relid))) lost("inbox");
  if (const char* problem = objects_ahead(tracking)) problems.push_back(problem);
  return problems;
}

}  // namespace lss
