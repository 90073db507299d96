// lss.attach and lss.detach. They run ordinary DDL as the calling user, in one transaction, so an
// error leaves the table as it was.
#include "pg/base/boundary.h"

#include "pg/catalog/columns.h"
#include "pg/catalog/access.h"
#include "pg/catalog/attachment.h"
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
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "tcop/utility.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

Relation open_table(FunctionCallInfo fcinfo, const char* function) {
  PreventCommandIfReadOnly(function);
  Relation table = open_table_argument(fcinfo, 0, Right::kOwn, AccessExclusiveLock);
  if (table->rd_rel->relispartition) {
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
            errmsg("\"%s\" is a partition", RelationGetRelationName(table)),
            errhint("Call this function on the partitioned table."));
  }
  return table;
}

const Attachment* attachment_on(Oid relid, AttrNumber geom) {
  for (const Attachment& attachment : attachments_of(relid)) {
    if (attachment.geom == geom) return &attachment;
  }
  return nullptr;
}

void check_table(Oid relid, const KeySpec& spec) {
  const char* name = get_rel_name(relid);
  if (get_rel_relkind(relid) == RELKIND_RELATION &&
      find_inheritance_children(relid, NoLock) != NIL) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("other tables inherit from \"%s\"", name),
            errhint("Attach each child table by itself, or use declarative partitioning."));
  }
  if (spec.iv[0] == '\0') {
    ereport(ERROR, errcode(ERRCODE_INVALID_NAME), errmsg("iv_column must not be empty"),
            errhint("Leave it out to get the name \"iv\"."));
  }
  const AttrNumber iv = get_attnum(relid, spec.iv);
  if (iv != InvalidAttrNumber && !is_leftover(relid, iv)) {
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
            errmsg("\"%s\" already has a column \"%s\"", name, spec.iv),
            errhint("Choose another name for the key column with iv_column => '...'. If the "
                    "column was copied from an attached table, drop it."));
  }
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

  check_table(relid, spec);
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
  advise(*attachment);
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
