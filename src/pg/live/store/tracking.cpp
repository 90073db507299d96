#include "pg/live/store/tracking.h"

#include "pg/base/expressions.h"
#include "pg/base/invalidation.h"
#include "pg/catalog/checks.h"
#include "pg/catalog/indexes.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/genam.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

void object(TrackedColumns& columns, const char* obstacle, const char* remedy) {
  if (columns.obstacle != nullptr) return;
  columns.obstacle = obstacle;
  columns.remedy = remedy;
}

enum class Use { kNone, kAlone, kWithOthers };

Use use_of(AttrNumber column, Node* expression) {
  Bitmapset* used = nullptr;
  pull_varattnos(expression, 1, &used);
  if (bms_is_member(-FirstLowInvalidHeapAttributeNumber, used)) return Use::kWithOthers;
  if (!bms_is_member(column - FirstLowInvalidHeapAttributeNumber, used)) return Use::kNone;
  return bms_num_members(used) == 1 ? Use::kAlone : Use::kWithOthers;
}

void examine_index(Relation table, Relation index, TrackedColumns& columns) {
  const FormData_pg_index& form = *index->rd_index;
  if (form.indisprimary && form.indimmediate && form.indisvalid && form.indnkeyatts == 1) {
    const AttrNumber id = form.indkey.values[0];
    const Oid type = getBaseType(TupleDescAttr(RelationGetDescr(table), id - 1)->atttypid);
    const Oid collation = index->rd_indcollation[0];
    if (OidIsValid(widest_id_type(type)) &&
        (!OidIsValid(collation) || get_collation_isdeterministic(collation))) {
      columns.id = id;
      columns.id_type = type;
      columns.id_index = RelationGetRelid(index);
    }
  }
  if ((form.indisunique || form.indisexclusion) &&
      includes_column(indexed_columns(index), columns.geom)) {
    object(columns,
           psprintf("index \"%s\" constrains the geometry", RelationGetRelationName(index)),
           "Drop it: a position in memory cannot be compared with other rows.");
  }
}

void examine_constraints(Relation table, const Attachment& attachment, TrackedColumns& columns) {
  TupleDesc layout = CreateTupleDescCopyConstr(RelationGetDescr(table));
  for (int i = 0; i < layout->constr->num_check; ++i) {
    const ConstrCheck& check = layout->constr->check[i];
    if (strcmp(check.ccname, attachment.constraint) == 0) continue;
    Node* expression = enforced_expression(table, check);
    const Use use = use_of(columns.geom, expression);
    if (use == Use::kAlone) columns.checks = lappend(columns.checks, expression);
    if (use == Use::kWithOthers) {
      object(columns,
             psprintf("constraint \"%s\" ties the geometry to another column", check.ccname),
             "Drop it: only a CHECK on the geometry alone can be applied to a position in memory.");
    }
  }
  for (int number = 1; number <= layout->natts; ++number) {
    const FormData_pg_attribute& column = *TupleDescAttr(layout, number - 1);
    if (column.attgenerated == 0 || column.attisdropped) continue;
    if (number == columns.geom) {
      object(columns, "the geometry is a generated column",
             "Make it a plain column with ALTER COLUMN ... DROP EXPRESSION.");
    } else if (use_of(columns.geom, build_column_default(table, number)) != Use::kNone) {
      object(columns,
             psprintf("column \"%s\" is generated from the geometry", NameStr(column.attname)),
             "Drop it, and compute it in a view over the live view.");
    }
  }
  for (const auto* key : items<ForeignKeyCacheInfo>(RelationGetFKeyList(table))) {
    if (std::count(key->conkey, key->conkey + key->nkeys, columns.geom) > 0) {
      object(columns, "the geometry is part of a foreign key", "Drop the foreign key.");
    }
  }
}

const Attachment* attachment_named(Relation table, const char* constraint) {
  const std::span<const Attachment> all = attachments_of(table).all;
  for (const Attachment& attachment : all) {
    if (all.size() == 1 || strcmp(attachment.constraint, constraint) == 0) return &attachment;
  }
  return nullptr;
}

// Finds out whether the geometry can be updated below the executor. The triggers of a foreign key
// do not count: they do nothing while its columns keep their values.
void examine_updates(Relation table, std::span<const Trigger> triggers, Tracking& tracking) {
  for (const Trigger& trigger : triggers) {
    if (RI_FKey_trigger_type(trigger.tgfoid) != RI_TRIGGER_NONE) {
      tracking.has_foreign_keys = true;
    } else if (TRIGGER_FOR_UPDATE(trigger.tgtype) && !is_our_trigger(trigger) &&
               !is_tracking_trigger(trigger)) {
      return;
    }
  }
  const Oid type = get_atttype(tracking.relid, tracking.geom);
  tracking.updates_are_plain =
      table->rd_rel->relam == HEAP_TABLE_AM_OID && table->rd_rules == nullptr &&
      !RelationGetDescr(table)->constr->has_generated_stored && getBaseType(type) == type &&
      attachments_of(table).all.size() == 1 && !is_in_foreign_key(table, tracking.iv);
}

Tracking* read_tracking(Relation table) {
  static std::uint64_t versions = 0;
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  const Trigger* on_rows = nullptr;
  bool sees_truncate = false;
  for (int i = 0; triggers != nullptr && i < triggers->numtriggers; ++i) {
    const Trigger& trigger = triggers->triggers[i];
    if (!is_tracking_trigger(trigger)) continue;
    sees_truncate |=
        TRIGGER_FOR_TRUNCATE(trigger.tgtype) && trigger.tgenabled == TRIGGER_FIRES_ALWAYS;
    if (trigger.tgtype == (TRIGGER_TYPE_ROW | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE) &&
        trigger.tgnargs == 3) {
      on_rows = &trigger;
    }
  }
  if (on_rows == nullptr) return nullptr;

  auto* tracking = make<Tracking>();
  if (const Attachment* attachment = attachment_named(table, on_rows->tgargs[0])) {
    static_cast<TrackedColumns&>(*tracking) = examine_columns(table, *attachment);
    tracking->guard = pstrdup(attachment->constraint);
  } else {
    object(*tracking, "the geometry is no longer attached", "Call lss.untrack.");
  }
  tracking->relid = RelationGetRelid(table);
  tracking->trigger = on_rows->tgoid;
  tracking->max_lag =
      std::clamp<std::int64_t>(strtoll(on_rows->tgargs[1], nullptr, 10), 0, kMaxLag);
  tracking->search_path = on_rows->tgargs[2];
  tracking->version = ++versions;
  tracking->sees_writes =
      tracking->is_usable() && sees_truncate && on_rows->tgenabled == TRIGGER_FIRES_ALWAYS;
  if (!tracking->sees_writes) {
    object(*tracking, "the triggers that lss.track made are not all enabled ALWAYS",
           "Call lss.track again.");
  }
  if (tracking->obstacle == nullptr) {
    examine_updates(table, std::span(triggers->triggers, triggers->numtriggers), *tracking);
  }
  return tracking;
}

// A table that is not tracked is cached too, as null, since every writing statement on an attached
// table asks.
struct Cached {
  Oid relid = InvalidOid;
  const Tracking* tracking = nullptr;
  MemoryContext memory = nullptr;
};

std::array<Cached, 509> cache;
std::uint64_t invalidations = 0;

// Running statements may still use it, so it lives until the transaction ends.
void retire(Cached& cached) {
  if (cached.memory != nullptr && TopTransactionContext != nullptr) {
    MemoryContextSetParent(cached.memory, TopTransactionContext);
  } else if (cached.memory != nullptr) {
    MemoryContextDelete(cached.memory);
  }
  cached = {};
}

void invalidate(Oid relid) {
  ++invalidations;
  if (!OidIsValid(relid)) {
    std::for_each(cache.begin(), cache.end(), retire);
  } else if (cache[relid % cache.size()].relid == relid) {
    retire(cache[relid % cache.size()]);
  }
}

void free_plans(void* tracking) {
  for (SPIPlanPtr plan : static_cast<Tracking*>(tracking)->plans) {
    if (plan != nullptr) SPI_freeplan(plan);
  }
}

}  // namespace

TrackedColumns examine_columns(Relation table, const Attachment& attachment) {
  TrackedColumns columns{.geom = attachment.geom, .iv = attachment.iv, .grid = attachment.grid};
  if (table->rd_rel->relkind != RELKIND_RELATION || table->rd_rel->relispartition) {
    object(columns, "it is partitioned, or a partition",
           "Keep the latest positions in a plain table.");
  }
  if (RelationUsesLocalBuffers(table)) {
    object(columns, "it is temporary", "Use an unlogged table: the background flush can reach it.");
  }
  if (table->rd_rel->relforcerowsecurity) {
    object(columns, "row security is forced on its owner, as whom positions are flushed",
           "Use ALTER TABLE ... NO FORCE ROW LEVEL SECURITY; policies still bind other roles.");
  }
  const List* indexes = RelationGetIndexList(table);
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    examine_index(table, index, columns);
    index_close(index, AccessShareLock);
  }
  if (columns.id == 0) {
    object(columns, "it has no primary key of one integer, uuid or text column",
           "Add one. It must not be deferrable, nor have a nondeterministic collation.");
  }
  examine_constraints(table, attachment, columns);
  return columns;
}

const Tracking* tracking_of(Oid relid) {
  Cached& cached = cache[relid % cache.size()];
  if (cached.relid == relid) return cached.tracking;

  const std::uint64_t before = invalidations;
  MemoryContext memory =
      AllocSetContextCreate(TopTransactionContext, "lss tracking", ALLOCSET_SMALL_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  Relation table = relation_open(relid, NoLock);
  Tracking* tracking = read_tracking(table);
  relation_close(table, NoLock);
  if (tracking != nullptr) {
    MemoryContextRegisterResetCallback(
        memory, make<MemoryContextCallback>(MemoryContextCallback{free_plans, tracking, nullptr}));
  }
  MemoryContextSwitchTo(caller);
  if (tracking == nullptr) MemoryContextDelete(std::exchange(memory, nullptr));
  if (invalidations == before) {
    retire(cached);
    cached = {relid, tracking, memory};
    if (memory != nullptr) MemoryContextSetParent(memory, CacheMemoryContext);
  }
  return tracking;
}

const Tracking* tracking_of_column(const Attachment& attachment) {
  const Tracking* tracking = tracking_of(attachment.relid);
  return tracking != nullptr && tracking->is_usable() && tracking->iv == attachment.iv ? tracking
                                                                                       : nullptr;
}

bool is_tracked(const Attachment& attachment) {
  const Tracking* tracking = tracking_of(attachment.relid);
  return tracking != nullptr && tracking->iv == attachment.iv;
}

const Tracking& require_tracking(Relation table) {
  const Tracking* tracking = tracking_of(RelationGetRelid(table));
  if (tracking == nullptr) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("\"%s\" is not tracked", RelationGetRelationName(table)),
            errhint("Call lss.track first."));
  }
  return *tracking;
}

const Tracking& require_usable_tracking(Relation table) {
  const Tracking& tracking = require_tracking(table);
  if (!tracking.is_usable()) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("\"%s\" can no longer be tracked: %s", RelationGetRelationName(table),
                   tracking.obstacle),
            errhint("%s", tracking.remedy));
  }
  return tracking;
}

void install_tracking_cache() { on_table_change(invalidate); }

bool is_tracking_trigger(const Trigger& trigger) {
  return function_name_in(trigger.tgfoid, names().lss_schema) == "note_write";
}

}  // namespace lss
