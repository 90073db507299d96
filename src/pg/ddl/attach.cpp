// lss.preflight, lss.attach and lss.detach. The last two run ordinary DDL as the calling user, in
// one transaction, so an error leaves the table as it was.
#include "pg/base/boundary.h"

#include "pg/base/results.h"
#include "pg/catalog/columns.h"
#include "pg/catalog/access.h"
#include "pg/catalog/attachment.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/store.h"
#include "pg/ddl/advice.h"
#include "pg/ddl/parts.h"
#include "pg/maintenance/background.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/grid_type.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/table.h"
#include "catalog/pg_constraint.h"
#include "commands/defrem.h"
#include "tcop/utility.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

Relation open_whole_table(FunctionCallInfo fcinfo, Right right, LOCKMODE lock) {
  Relation table = open_table_argument(fcinfo, 0, right, lock);
  if (table->rd_rel->relispartition) {
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
            errmsg("\"%s\" is a partition", RelationGetRelationName(table)),
            errhint("Call this function on the partitioned table."));
  }
  with_partitions(RelationGetRelid(table), lock);
  return table;
}

Relation open_table(FunctionCallInfo fcinfo, const char* function) {
  PreventCommandIfReadOnly(function);
  return open_whole_table(fcinfo, Right::kOwn, AccessExclusiveLock);
}

const Attachment* attachment_on(Oid relid, AttrNumber geom) {
  for (const Attachment& attachment : attachments_of(relid)) {
    if (attachment.geom == geom) return &attachment;
  }
  return nullptr;
}

void check_key_name(const char* iv) {
  if (iv[0] != '\0') return;
  ereport(ERROR, errcode(ERRCODE_INVALID_NAME), errmsg("iv_column must not be empty"),
          errhint("Leave it out to get the name \"iv\"."));
}

void check_grid(Oid relid, const KeySpec& spec) {
  Oid type = InvalidOid;
  Oid collation = InvalidOid;
  std::int32_t typmod = -1;
  get_atttypetypmodcoll(relid, get_attnum(relid, spec.geom), &type, &typmod, &collation);
  if (getBaseTypeAndTypmod(type, &typmod) == names().geography_type && spec.grid.dims() != 2) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("a geography column cannot be attached in three dimensions"),
            errhint("No operator on geography looks at height. Attach it in two."));
  }
  if (spec.grid.srid() != 0 && typmod_srid(typmod) != 0) {
    require_srid(spec.grid.srid(), typmod_srid(typmod), "the column");
  }
}

// Not named after the table, so that partitions and copies of it have the same.
const char* constraint_name(Oid relid, const char* iv) {
  const char* name = makeObjectName("lss", iv, nullptr);
  for (int attempt = 1; ConstraintNameIsUsed(CONSTRAINT_RELATION, relid, name); ++attempt) {
    name = makeObjectName("lss", iv, psprintf("%d", attempt));
  }
  return name;
}

Grid requested_grid(FunctionCallInfo fcinfo) {
  const int dims = PG_ARGISNULL(5) ? 0 : PG_GETARG_INT32(5);
  const Grid grid = PG_ARGISNULL(2) ? Grid(dims == 3 ? 3 : 2) : grid_from_datum(PG_GETARG_DATUM(2));
  if (!PG_ARGISNULL(5) && dims != grid.dims()) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("cannot attach in %d dimensions", dims),
            errhint("dims is 2 or 3; with a grid, leave it out."));
  }
  return grid;
}

}  // namespace

// On a column that has its constraint but lacks another part, adds what is missing.
LSS_FUNCTION(lss_attach) {
  require_argument(fcinfo, 3, "iv_column");
  require_argument(fcinfo, 4, "auto");
  require_argument(fcinfo, 6, "concurrently");
  const char* settings = PG_GETARG_BOOL(4) ? "" : ", 'auto=off'";
  KeySpec spec{.iv = name_argument(fcinfo, 3), .grid = requested_grid(fcinfo)};
  Relation table = open_table(fcinfo, "lss.attach");
  const Oid relid = RelationGetRelid(table);
  const AttrNumber geom = choose_spatial_column(table, name_argument(fcinfo, 1), "col");
  spec.geom = get_attname(relid, geom, false);
  table_close(table, NoLock);
  if (PG_GETARG_BOOL(6) && is_distributed(relid)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("a table that Citus manages cannot be attached concurrently"),
            errhint("Leave concurrently out."));
  }

  if (const Attachment* existing = attachment_on(relid, geom)) {
    const bool other_grid =
        (!PG_ARGISNULL(2) || !PG_ARGISNULL(5)) && existing->grid.text() != spec.grid.text();
    if (other_grid ||
        !((PG_GETARG_BOOL(6) && resume_attaching(*existing)) || complete(*existing, settings))) {
      ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
              errmsg("column \"%s\" of \"%s\" is already attached", spec.geom, get_rel_name(relid)),
              errhint("To attach it in another way, call lss.detach first."));
    }
    PG_RETURN_VOID();
  }

  check_key_name(spec.iv);
  const Candidate candidate{relid, geom, spec.iv};
  for (const Finding& refusal : refusals_of(candidate)) raise_finding(refusal);
  check_grid(relid, spec);
  drop_leftovers(relid);
  forget_dropped_tables();
  spec.constraint = constraint_name(relid, spec.iv);
  // No other connection uses a temporary table, and no worker could.
  const bool concurrently = PG_GETARG_BOOL(6) && get_rel_persistence(relid) != RELPERSISTENCE_TEMP;
  add_keys(relid, spec, !concurrently);
  const Attachment* attachment = attachment_on(relid, geom);
  if (attachment == nullptr) elog(ERROR, "the new constraint is not recognised");
  if (concurrently) {
    add_trigger(*attachment, settings);
    resume_attaching(*attachment_on(relid, geom));
    advise_on_moves(*attachment);
  } else {
    complete(*attachment, settings);
  }
  for (const Finding& finding : consequences_for(candidate)) raise_finding(finding);
  PG_RETURN_VOID();
}

// Tells only what the system catalogs and the statistics tell everybody.
LSS_FUNCTION(lss_preflight) {
  constexpr std::array kSeverities = {"error", "warning", "note"};
  Results results(fcinfo);
  require_argument(fcinfo, 2, "iv_column");
  Relation table = open_whole_table(fcinfo, Right::kRead, AccessShareLock);
  Candidate candidate{RelationGetRelid(table),
                      choose_spatial_column(table, name_argument(fcinfo, 1), "col"),
                      name_argument(fcinfo, 2)};
  table_close(table, NoLock);
  check_key_name(candidate.iv);

  Vector<Finding> findings;
  if (const Attachment* existing = attachment_on(candidate.relid, candidate.geom)) {
    candidate.iv = get_attname(candidate.relid, existing->iv, false);
  } else {
    findings = refusals_of(candidate);
  }
  for (const Finding& finding : consequences_for(candidate)) findings.push_back(finding);
  std::ranges::stable_sort(findings, {}, &Finding::severity);
  for (const Finding& it : findings) {
    results.add({text_value(kSeverities[static_cast<int>(it.severity)]), text_value(it.kind),
                 text_value(it.object), text_value(it.message),
                 it.remedy == nullptr ? kNull : text_value(it.remedy)});
  }
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_detach) {
  const char* column = name_argument(fcinfo, 1);
  Relation table = open_table(fcinfo, "lss.detach");
  const Oid relid = RelationGetRelid(table);
  table_close(table, NoLock);
  if (drop_leftovers(relid) &&
      (column == nullptr ? attachments_of(relid).empty()
                         : attachment_on(relid, get_attnum(relid, column)) == nullptr)) {
    PG_RETURN_VOID();
  }
  table = table_open(relid, NoLock);
  const AttrNumber iv = find_attachment(table, column).iv;
  table_close(table, NoLock);
  drop_keys(relid, get_attname(relid, iv, false));
  PG_RETURN_VOID();
}

}  // namespace lss
