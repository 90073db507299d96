#include "pg/ddl/losses.h"

#include "pg/base/sql.h"
#include "pg/catalog/attachment.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/dependents.h"

extern "C" {
#include "catalog/index.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_trigger.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

struct Loss {
  Oid catalog;
  Oid object;
  Oid relid;
  AttrNumber geom;
  AttrNumber iv;
  NameData name;
};

// In TopMemoryContext, since DROP INDEX CONCURRENTLY commits on its way. A statement that fails
// leaves its own here, for the next to discard.
List* losses = NIL;
bool on_purpose = false;

// pg_restore --clean drops the parts one by one, and then the table. It is known by its settings.
bool is_restoring() { return !check_function_bodies && !row_security; }

struct Owner {
  Oid relid = InvalidOid;
  const char* name = nullptr;  // the object's
};

Owner owner_of(Oid catalog, Oid object) {
  Owner owner;
  if (catalog == ConstraintRelationId) {
    HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(object));
    if (row != nullptr && form_of<FormData_pg_constraint>(row).contype == CONSTRAINT_CHECK) {
      const auto& form = form_of<FormData_pg_constraint>(row);
      owner = {form.conrelid, NameStr(form.conname)};
    }
  } else if (catalog == TriggerRelationId) {
    scan_catalog(catalog, TriggerOidIndexId, {{Anum_pg_trigger_oid, object}}, [&](HeapTuple row) {
      const auto& form = form_of<FormData_pg_trigger>(row);
      if (is_our_trigger(form.tgfoid)) owner = {form.tgrelid, pstrdup(NameStr(form.tgname))};
    });
  } else if (catalog == RelationRelationId &&
             (get_rel_relkind(object) == RELKIND_INDEX ||
              get_rel_relkind(object) == RELKIND_PARTITIONED_INDEX)) {
    owner = {IndexGetRelation(object, true), get_rel_name(object)};
  }
  return owner;
}

bool was_dropped(const Loss& loss) {
  return !query_value(psprintf("SELECT 1 FROM pg_event_trigger_dropped_objects() "
                               "WHERE classid = %u AND objid = %u",
                               loss.catalog, loss.object))
              .isnull;
}

bool has_column(Oid relid, AttrNumber column) {
  return SearchSysCacheCopyAttNum(relid, column) != nullptr;
}

void warn_of(const Loss& loss) {
  if (!has_column(loss.relid, loss.geom)) return;
  const std::span<const Attachment> all = attachments_of(loss.relid);
  const auto left = std::ranges::find(all, loss.geom, &Attachment::geom);
  const char* table = get_rel_name(loss.relid);
  const char* geom = get_attname(loss.relid, loss.geom, false);
  const char* message = nullptr;
  const char* detail = "Spatial queries will read the whole table, unless it has another index.";
  if (loss.catalog == ConstraintRelationId && left == all.end()) {
    message = psprintf("column \"%s\" of \"%s\" is no longer attached: %s was dropped", geom, table,
                       has_column(loss.relid, loss.iv)
                           ? psprintf("its constraint \"%s\"", NameStr(loss.name))
                           : "its key column");
  } else if (left != all.end() && loss.catalog == RelationRelationId && !OidIsValid(left->index)) {
    message = psprintf("attached column \"%s\" of \"%s\" has lost its index \"%s\"", geom, table,
                       NameStr(loss.name));
  } else if (left != all.end() && loss.catalog == TriggerRelationId && left->trigger == nullptr) {
    message = psprintf("attached column \"%s\" of \"%s\" has lost its trigger \"%s\"", geom, table,
                       NameStr(loss.name));
    detail = "New rows will get no cell, and some writes will be refused.";
  }
  if (message == nullptr) return;
  ereport(WARNING, errcode(ERRCODE_WARNING), errmsg("%s", message), errdetail("%s", detail),
          errhint("lss.attach restores the attachment, and lss.detach removes what is left of it. "
                  "If a schema tool did this, have it leave lss's objects alone."));
}

}  // namespace

void note_drop(Oid catalog, Oid object) {
  if (on_purpose || is_restoring() || serves_another_node()) return;
  const Owner owner = owner_of(catalog, object);
  // A partition loses its parts only together with its parent.
  if (!OidIsValid(owner.relid) || get_rel_relispartition(owner.relid)) return;
  for (const Attachment& it : attachments_of(owner.relid)) {
    const bool is_part = catalog == ConstraintRelationId ? strcmp(it.constraint, owner.name) == 0
                         : catalog == TriggerRelationId
                             ? it.trigger != nullptr && it.trigger->tgoid == object
                             : it.index == object;
    if (!is_part) continue;
    MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
    auto* loss = make<Loss>(catalog, object, owner.relid, it.geom, it.iv, NameData{});
    namestrcpy(&loss->name, owner.name);
    losses = lappend(losses, loss);
    MemoryContextSwitchTo(caller);
  }
}

void warn_of_losses() {
  Vector<Loss> noted;
  for (const Loss* loss : items<Loss>(losses)) noted.push_back(*loss);
  list_free_deep(std::exchange(losses, NIL));
  for (const Loss& loss : noted) {
    if (was_dropped(loss)) warn_of(loss);
  }
}

void drop_on_purpose(const char* sql) {
  const bool before = std::exchange(on_purpose, true);
  PG_TRY();
  { run_sql("%s", sql); }
  PG_FINALLY();
  { on_purpose = before; }
  PG_END_TRY();
}

}  // namespace lss
