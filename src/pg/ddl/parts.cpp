#include "pg/ddl/parts.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/layouts.h"
#include "pg/catalog/leftovers.h"
#include "pg/catalog/row_order.h"
#include "pg/catalog/store.h"
#include "pg/ddl/losses.h"
#include "pg/ddl/rewrite.h"
#include "pg/ddl/triggers.h"
#include "pg/maintenance/examine.h"
#include "pg/postgis/grid_type.h"

extern "C" {
#include "access/relation.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "commands/comment.h"
#include "commands/vacuum.h"
#include "storage/bufmgr.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

// Stores and returns the layout for a table's rows; nothing if it has no rows.
std::optional<Layout> plan_rows(Oid relid, const KeySpec& spec, bool sorts) {
  const AttrNumber iv = get_attnum(relid, spec.iv);
  Relation table = relation_open(relid, NoLock);
  if (table->rd_rel->relam != HEAP_TABLE_AM_OID) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("\"%s\" is not stored as a heap", RelationGetRelationName(table)),
            errhint("Change it with ALTER TABLE ... SET ACCESS METHOD heap."));
  }
  forget_attachment(relid, iv);
  std::optional<Layout> layout;
  if (RelationGetNumberOfBlocks(table) > 0 && !is_distributed(relid))
    layout.emplace(spec.grid.dims());
  if (layout && !spec.grid.is_fixed()) {
    // The statement's snapshot is older than the lock, and than a rewrite.
    PushActiveSnapshot(GetLatestSnapshot());
    layout = first_layout(table, get_attnum(relid, spec.geom), iv, spec.grid.dims(), sorts);
    PopActiveSnapshot();
    store_layout(relid, iv, *layout);
  }
  relation_close(table, NoLock);
  return layout;
}

// A handful of pages are quickly read in any order.
bool may_sort(Oid relid, AttrNumber iv) {
  constexpr BlockNumber kFewPages = 8;
  Relation table = relation_open(relid, NoLock);
  const bool sorts = keep_order && RelationGetNumberOfBlocks(table) > kFewPages &&
                     decides_order(table, attachments_of(table).all, iv);
  relation_close(table, NoLock);
  return sorts;
}

void place_rows_of(Oid leaf, const KeySpec& spec) {
  const AttrNumber iv = get_attnum(leaf, spec.iv);
  const bool sorts = may_sort(leaf, iv);
  if (const std::optional<Layout> layout = plan_rows(leaf, spec, sorts))
    rewrite_with_keys(leaf, {get_attnum(leaf, spec.geom), iv, spec.grid, *layout, sorts});
}

// Spares the table a scan, when every key has just been computed from its row.
void declare_valid(Oid relid, const char* constraint) {
  Relation catalog = relation_open(ConstraintRelationId, RowExclusiveLock);
  HeapTuple row = SearchSysCacheCopy1(
      CONSTROID, ObjectIdGetDatum(get_relation_constraint_oid(relid, constraint, false)));
  if (row == nullptr) elog(ERROR, "cache lookup failed for constraint \"%s\"", constraint);
  reinterpret_cast<Form_pg_constraint>(GETSTRUCT(row))->convalidated = true;
  CatalogTupleUpdate(catalog, &row->t_self, row);
  relation_close(catalog, RowExclusiveLock);
  CacheInvalidateRelcacheByRelid(relid);
  CommandCounterIncrement();
}

// Only for what is missing, and from a quarter of the usual sample: autovacuum refines it once the
// rows have moved. Without a GiST index, ST_EstimatedExtent needs the statistics of the geometry.
void analyze_briefly(const Attachment& attachment) {
  constexpr int kTarget = 25;
  const Oid relid = attachment.relid;
  const char* columns = column_sql(relid, attachment.iv);
  if (has_subclass(relid) ||
      !SearchSysCacheExists3(STATRELATTINH, ObjectIdGetDatum(relid), Int16GetDatum(attachment.geom),
                             BoolGetDatum(false))) {
    columns = psprintf("%s, %s", columns, column_sql(relid, attachment.geom));
  }
  const int level = NewGUCNestLevel();
  set_config_option("default_statistics_target",
                    psprintf("%d", std::min(default_statistics_target, kTarget)), PGC_USERSET,
                    PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  run_sql("ANALYZE %s (%s)", table_sql(relid), columns);
  AtEOXact_GUC(true, level);
}

}  // namespace

KeySpec KeySpec::of(const Attachment& attachment) {
  return {get_attname(attachment.relid, attachment.geom, false),
          get_attname(attachment.relid, attachment.iv, false), attachment.constraint,
          attachment.grid};
}

void place_rows(Oid relid, const KeySpec& spec) {
  for (const Oid leaf : storage_of(relid, AccessExclusiveLock)) place_rows_of(leaf, spec);
}

void add_keys(Oid relid, const KeySpec& spec, bool filled) {
  const char* table = table_sql(relid);
  const char* iv = quote_identifier(spec.iv);
  // The guard refuses NULL. NOT NULL would too, but CREATE TABLE LIKE copies it without the
  // default.
  run_sql("ALTER TABLE %s ADD COLUMN %s pg_catalog.int8 DEFAULT %lld", table, iv,
          static_cast<long long>(spec.grid.top()));
  if (filled) place_rows(relid, spec);
  const bool is_proven = filled && !has_subclass(relid) && !is_distributed(relid) &&
                         get_rel_relkind(relid) == RELKIND_RELATION;
  run_sql("ALTER TABLE %s ADD CONSTRAINT %s CHECK (lss.guard(%s, %s, %s))%s", table,
          quote_identifier(spec.constraint), iv, quote_identifier(spec.geom),
          quote_literal_cstr(grid_text(spec.grid)), filled && !is_proven ? "" : " NOT VALID");
  if (is_proven) declare_valid(relid, spec.constraint);
}

void renew_keys(Oid relid, const KeySpec& spec) {
  const List* family = find_all_inheritors(relid, AccessExclusiveLock, nullptr);
  for (int i = 0; i < list_length(family); ++i) {
    const Oid member = list_nth_oid(family, i);
    if (get_rel_relkind(member) == RELKIND_RELATION) place_rows_of(member, spec);
  }
}

void add_trigger(const Attachment& attachment, const char* settings) {
  if (GetComment(attachment.relid, RelationRelationId, attachment.iv) == nullptr) {
    CreateComments(attachment.relid, RelationRelationId, attachment.iv, kKeyComment);
    CommandCounterIncrement();
  }
  create_trigger(attachment.relid, attachment.constraint, settings);
}

bool complete(const Attachment& attachment, const char* settings) {
  const char* table = table_sql(attachment.relid);
  const char* iv = column_sql(attachment.relid, attachment.iv);
  const bool indexed = OidIsValid(attachment.index);
  const bool fires = attachment.trigger_fires();
  if (!attachment.validated) {
    run_sql("ALTER TABLE %s VALIDATE CONSTRAINT %s", table,
            quote_identifier(attachment.constraint));
  }
  if (!indexed) {
    // A predicate that folded to nothing would be parsed again for every statement.
    run_sql("CREATE INDEX ON %s (%s) WHERE %s IS NOT NULL AND lss.loaded()", table, iv, iv);
    // Shards gather their own statistics: in a transaction, Citus cannot always pass this on.
    if (!is_distributed(attachment.relid)) analyze_briefly(attachment);
  }
  if (attachment.trigger == nullptr) {
    add_trigger(attachment, settings);
  } else if (!fires) {
    fire_always(attachment.relid, attachment.trigger->tgname);
  }
  return !attachment.validated || !indexed || !fires;
}

// The event trigger would tidy up too, but it can be turned off.
void drop_keys(Oid relid, const char* iv) {
  for (const Oid leaf : storage_of(relid, AccessExclusiveLock)) {
    forget_attachment(leaf, get_attnum(leaf, iv));
  }
  drop_on_purpose(
      psprintf("ALTER TABLE %s DROP COLUMN %s", table_sql(relid), quote_identifier(iv)));
  drop_orphan_triggers(relid);
}

bool drop_leftovers(Oid relid) {
  bool dropped = drop_orphan_triggers(relid);
  for (AttrNumber column = 1; get_attname(relid, column, true) != nullptr; ++column) {
    if (!is_leftover(relid, column)) continue;
    drop_keys(relid, get_attname(relid, column, false));
    dropped = true;
  }
  return dropped;
}

}  // namespace lss
