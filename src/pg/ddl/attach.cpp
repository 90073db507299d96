// lss.attach and lss.detach. They run ordinary DDL as the calling user, in one transaction, so an
// error leaves the table as it was.
#include "pg/boundary.h"

#include "pg/catalog/access.h"
#include "pg/catalog/attachment.h"
#include "pg/catalog/layouts.h"
#include "pg/catalog/names.h"
#include "pg/catalog/store.h"
#include "pg/ddl/fill.h"
#include "pg/ddl/triggers.h"
#include "pg/geometry.h"
#include "pg/grid_type.h"
#include "pg/maintenance/examine.h"
#include "pg/sql.h"
#include "pg/write/obstacles.h"

extern "C" {
#include "access/table.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

struct Request {
  Oid relid = InvalidOid;
  const char* geom = nullptr;
  const char* iv = nullptr;
  Grid grid;
  bool automatic = true;
};

bool is_spatial(const FormData_pg_attribute& column) {
  return !column.attisdropped && getBaseType(column.atttypid) == names().geometry_type;
}

AttrNumber choose_column(Relation table, const char* name) {
  TupleDesc columns = RelationGetDescr(table);
  const char* table_name = RelationGetRelationName(table);
  if (name != nullptr) {
    const AttrNumber number = get_attnum(RelationGetRelid(table), name);
    if (number <= 0) {
      ereport(
          ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
          errmsg("\"%s\" has no column \"%s\"", table_name, name),
          errhint("Give the name of a geometry or geography column, in its exact letter case."));
    }
    if (!is_spatial(*TupleDescAttr(columns, number - 1))) {
      ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
              errmsg("column \"%s\" of \"%s\" is not spatial", name, table_name),
              errhint("Give the name of a geometry or geography column."));
    }
    return number;
  }
  AttrNumber found = InvalidAttrNumber;
  for (int i = 0; i < columns->natts; ++i) {
    if (!is_spatial(*TupleDescAttr(columns, i))) continue;
    if (found != InvalidAttrNumber) {
      ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
              errmsg("\"%s\" has several spatial columns", table_name),
              errhint("Name one with col => '...'."));
    }
    found = static_cast<AttrNumber>(i + 1);
  }
  if (found == InvalidAttrNumber) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
            errmsg("\"%s\" has no geometry or geography column", table_name),
            errhint("Add one first; it may be a generated column over longitude and latitude."));
  }
  return found;
}

void check_family(Relation table) {
  const Oid relid = RelationGetRelid(table);
  const char* name = RelationGetRelationName(table);
  if (table->rd_rel->relispartition) {
    ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is a partition", name),
            errhint("Call this function on the partitioned table."));
  }
  if (table->rd_rel->relkind == RELKIND_RELATION &&
      find_inheritance_children(relid, NoLock) != NIL) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("other tables inherit from \"%s\"", name),
            errhint("Attach each child table by itself, or use declarative partitioning."));
  }
}

void check_column(Relation table, AttrNumber geom, const Request& request) {
  const char* name = RelationGetRelationName(table);
  for (const Attachment& attachment : attachments_of(table).all) {
    if (attachment.geom != geom) continue;
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
            errmsg("column \"%s\" of \"%s\" is already attached", request.geom, name),
            errhint("To attach it in another way, call lss.detach first."));
  }
  if (request.iv[0] == '\0') {
    ereport(ERROR, errcode(ERRCODE_INVALID_NAME), errmsg("iv_column must not be empty"),
            errhint("Leave it out to get the name \"iv\"."));
  }
  if (get_attnum(request.relid, request.iv) != InvalidAttrNumber) {
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
            errmsg("\"%s\" already has a column \"%s\"", name, request.iv),
            errhint("Choose another name for the key column with iv_column => '...'."));
  }
  const FormData_pg_attribute& column = *TupleDescAttr(RelationGetDescr(table), geom - 1);
  std::int32_t typmod = column.atttypmod;
  getBaseTypeAndTypmod(column.atttypid, &typmod);
  if (request.grid.srid() != 0 && typmod_srid(typmod) != 0) {
    require_srid(request.grid.srid(), typmod_srid(typmod), "the column");
  }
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

void place_rows(Oid relid, const Request& request) {
  const AttrNumber geom = get_attnum(relid, request.geom);
  const AttrNumber iv = get_attnum(relid, request.iv);
  Relation table = table_open(relid, NoLock);
  if (table->rd_rel->relam != HEAP_TABLE_AM_OID) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("\"%s\" is not stored as a heap", RelationGetRelationName(table)),
            errhint("Change it with ALTER TABLE ... SET ACCESS METHOD heap."));
  }
  forget_attachment(relid, iv);
  const bool has_rows = RelationGetNumberOfBlocks(table) > 0;
  Layout layout(request.grid.dims());
  if (has_rows && !request.grid.is_fixed()) {
    layout = first_layout(table, geom, iv, request.grid.dims());
    store_layout(relid, iv, layout);
  }
  table_close(table, NoLock);
  if (has_rows) fill_keys(relid, geom, iv, request.grid, layout);
}

void attach(const Request& request) {
  const char* table = table_sql(request.relid);
  const char* geom = quote_identifier(request.geom);
  const char* iv = quote_identifier(request.iv);
  // Not named after the table, so that a table attached alone can later become a partition.
  const char* constraint = makeObjectName("lss", request.iv, nullptr);

  run_sql("ALTER TABLE %s ADD COLUMN %s pg_catalog.int8 NOT NULL DEFAULT %lld", table, iv,
          static_cast<long long>(request.grid.top()));
  for (const Oid leaf : storage_of(request.relid, AccessExclusiveLock)) place_rows(leaf, request);

  run_sql("ALTER TABLE %s ADD CONSTRAINT %s CHECK (lss.guard(%s, %s, %s))", table,
          quote_identifier(constraint), iv, geom, quote_literal_cstr(grid_text(request.grid)));
  // A predicate that folded to nothing would be parsed again for every statement.
  run_sql("CREATE INDEX ON %s (%s) WHERE %s IS NOT NULL AND lss.loaded()", table, iv, iv);
  create_trigger(request.relid, constraint, request.automatic ? "" : ", 'auto=off'");
  run_sql("ANALYZE %s (%s)", table, iv);
}

}  // namespace

LSS_FUNCTION(lss_attach) {
  require_argument(fcinfo, 3, "iv_column");
  require_argument(fcinfo, 4, "auto");
  Request request{.iv = name_argument(fcinfo, 3),
                  .grid = requested_grid(fcinfo),
                  .automatic = PG_GETARG_BOOL(4)};
  Relation table = open_table_argument(fcinfo, 0, Right::kOwn, AccessExclusiveLock);
  check_family(table);
  const AttrNumber geom = choose_column(table, name_argument(fcinfo, 1));
  request.relid = RelationGetRelid(table);
  request.geom = get_attname(request.relid, geom, false);
  check_column(table, geom, request);
  table_close(table, NoLock);

  attach(request);

  table = table_open(request.relid, NoLock);
  for (const Obstacle& obstacle : obstacles_to_hot(table, geom)) {
    ereport(WARNING, errcode(ERRCODE_WARNING), errmsg("%s", obstacle.message),
            errhint("%s", obstacle.hint));
  }
  table_close(table, NoLock);
  PG_RETURN_VOID();
}

// Dropping the key column takes the constraint and the index with it.
LSS_FUNCTION(lss_detach) {
  Relation table = open_table_argument(fcinfo, 0, Right::kOwn, AccessExclusiveLock);
  const Attachment& attachment = find_attachment(table, name_argument(fcinfo, 1));
  const Oid relid = attachment.relid;
  const char* iv = get_attname(relid, attachment.iv, false);
  table_close(table, NoLock);

  for (const Oid leaf : storage_of(relid, AccessExclusiveLock))
    forget_attachment(leaf, get_attnum(leaf, iv));
  run_sql("ALTER TABLE %s DROP COLUMN %s", table_sql(relid), quote_identifier(iv));
  drop_orphan_triggers(relid);
  PG_RETURN_VOID();
}

}  // namespace lss
