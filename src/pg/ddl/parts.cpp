#include "pg/ddl/parts.h"

#include "pg/base/expressions.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/indexes.h"
#include "pg/catalog/layouts.h"
#include "pg/catalog/leftovers.h"
#include "pg/catalog/store.h"
#include "pg/ddl/fill.h"
#include "pg/ddl/losses.h"
#include "pg/ddl/triggers.h"
#include "pg/maintenance/examine.h"
#include "pg/postgis/grid_type.h"

extern "C" {
#include "access/relation.h"
#include "access/xact.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_inherits.h"
#include "commands/comment.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

// Stores and returns the layout for a table's rows; nothing if it has no rows.
std::optional<Layout> plan_rows(Oid relid, const KeySpec& spec) {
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
    layout = first_layout(table, get_attnum(relid, spec.geom), iv, spec.grid.dims());
    PopActiveSnapshot();
    store_layout(relid, iv, *layout);
  }
  relation_close(table, NoLock);
  return layout;
}

void fill(Oid relid, const KeySpec& spec, const Layout& layout) {
  fill_keys(relid, get_attnum(relid, spec.geom), get_attnum(relid, spec.iv), spec.grid, layout);
}

bool is_indexed(Oid relid, const char* column) {
  Relation table = relation_open(relid, NoLock);
  const bool found = includes_column(all_indexed_columns(table), get_attnum(relid, column));
  relation_close(table, NoLock);
  return found;
}

}  // namespace

KeySpec KeySpec::of(const Attachment& attachment) {
  return {get_attname(attachment.relid, attachment.geom, false),
          get_attname(attachment.relid, attachment.iv, false), attachment.constraint,
          attachment.grid};
}

void place_rows(Oid relid, const KeySpec& spec) {
  for (const Oid leaf : storage_of(relid, AccessExclusiveLock)) {
    if (const std::optional<Layout> layout = plan_rows(leaf, spec)) {
      rewrite_table(leaf);
      fill(leaf, spec, *layout);
      if (is_indexed(leaf, spec.iv)) run_sql("REINDEX TABLE %s", table_sql(leaf));
    }
  }
}

void add_keys(Oid relid, const KeySpec& spec, bool filled) {
  const char* table = table_sql(relid);
  const char* iv = quote_identifier(spec.iv);
  // The guard refuses NULL. NOT NULL would too, but CREATE TABLE LIKE copies it without the
  // default.
  run_sql("ALTER TABLE %s ADD COLUMN %s pg_catalog.int8 DEFAULT %lld", table, iv,
          static_cast<long long>(spec.grid.top()));
  if (filled) place_rows(relid, spec);
  run_sql("ALTER TABLE %s ADD CONSTRAINT %s CHECK (lss.guard(%s, %s, %s))%s", table,
          quote_identifier(spec.constraint), iv, quote_identifier(spec.geom),
          quote_literal_cstr(grid_text(spec.grid)), filled ? "" : " NOT VALID");
}

void renew_keys(Oid relid, const KeySpec& spec) {
  const List* family = find_all_inheritors(relid, AccessExclusiveLock, nullptr);
  for (int i = 0; i < list_length(family); ++i) {
    const Oid member = list_nth_oid(family, i);
    if (get_rel_relkind(member) != RELKIND_RELATION) continue;
    if (const std::optional<Layout> layout = plan_rows(member, spec)) {
      fill(member, spec, *layout);
      run_sql("REINDEX TABLE %s", table_sql(member));
    }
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
    // Without a GiST index, ST_EstimatedExtent needs the statistics of the geometry. Shards gather
    // their own: in a transaction, Citus cannot always pass this on.
    if (!is_distributed(attachment.relid)) {
      run_sql("ANALYZE %s (%s, %s)", table, iv, column_sql(attachment.relid, attachment.geom));
    }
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
