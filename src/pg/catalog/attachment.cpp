#include "pg/catalog/attachment.h"

#include "pg/base/expressions.h"
#include "pg/base/invalidation.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/indexes.h"
#include "pg/catalog/layouts.h"
#include "pg/catalog/row_order.h"
#include "pg/postgis/grid_type.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_language_d.h"
#include "catalog/pg_opfamily_d.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

struct CacheEntry {
  Oid relid;
  const Attachments* attachments;
  MemoryContext memory;
};

HTAB* cache = nullptr;
std::uint64_t invalidations = 0;

// Running statements may still point into the entry, so it lives until the transaction ends.
void retire(CacheEntry* entry) {
  if (TopTransactionContext != nullptr) {
    MemoryContextSetParent(entry->memory, TopTransactionContext);
  } else {
    MemoryContextDelete(entry->memory);
  }
  hash_search(cache, &entry->relid, HASH_REMOVE, nullptr);
}

void invalidate(Oid relid) {
  ++invalidations;
  if (OidIsValid(relid)) {
    void* entry = hash_search(cache, &relid, HASH_FIND, nullptr);
    if (entry != nullptr) retire(static_cast<CacheEntry*>(entry));
    return;
  }
  HASH_SEQ_STATUS status;
  hash_seq_init(&status, cache);
  while (void* entry = hash_seq_search(&status)) retire(static_cast<CacheEntry*>(entry));
}

// A planned expression holds the bodies of the functions that were inlined into it.
void invalidate_generations() {
  ++invalidations;
  HASH_SEQ_STATUS status;
  hash_seq_init(&status, cache);
  while (auto* entry = static_cast<CacheEntry*>(hash_seq_search(&status))) {
    const std::span<const Attachment> all = entry->attachments->all;
    if (std::any_of(all.begin(), all.end(),
                    [](const Attachment& it) { return it.generation_may_vary; })) {
      retire(entry);
    }
  }
}

bool is_interpreted(Oid function, void* /*context*/) {
  HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (row == nullptr) return true;
  const Oid language = reinterpret_cast<Form_pg_proc>(GETSTRUCT(row))->prolang;
  ReleaseSysCache(row);
  return language != INTERNALlanguageId && language != ClanguageId;
}

bool calls_interpreted(Node* node, void* context) {
  if (node == nullptr) return false;
  if (check_functions_in_node(node, is_interpreted, context)) return true;
#if PG_VERSION_NUM >= 160000
  return expression_tree_walker(node, calls_interpreted, context);
#else
  // The walker is declared without its parameters.
  auto* walker = reinterpret_cast<void (*)()>(calls_interpreted);
  return expression_tree_walker(node, reinterpret_cast<bool (*)()>(walker), context);
#endif
}

Oid find_index(Relation table, AttrNumber iv) {
  const List* indexes = RelationGetIndexList(table);
  for (int i = 0; i < list_length(indexes); ++i) {
    const Oid oid = list_nth_oid(indexes, i);
    Relation index = index_open(oid, AccessShareLock);
    const bool found = index->rd_index->indisvalid && is_key_index(index, iv);
    index_close(index, AccessShareLock);
    if (found) return oid;
  }
  return InvalidOid;
}

void read_triggers(Relation table, std::span<Attachment> all, Attachments& result) {
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  bool after_ours = false;
  for (int i = 0; triggers != nullptr && i < triggers->numtriggers; ++i) {
    const Trigger& trigger = triggers->triggers[i];
    if (!TRIGGER_FOR_ROW(trigger.tgtype) || !TRIGGER_FOR_BEFORE(trigger.tgtype)) continue;
    if (is_our_trigger(trigger)) {
      after_ours = true;
      for (Attachment& attachment : all) {
        if (trigger.tgnargs > 0 && strcmp(trigger.tgargs[0], attachment.constraint) == 0) {
          attachment.trigger = &trigger;
        }
      }
    } else if (trigger.tgenabled != TRIGGER_DISABLED) {
      const bool on_update = TRIGGER_FOR_UPDATE(trigger.tgtype);
      const bool on_insert = TRIGGER_FOR_INSERT(trigger.tgtype);
      result.other_update_triggers |= on_update;
      result.other_insert_triggers |= on_insert;
      result.later_triggers |= after_ours && (on_update || on_insert);
    }
  }
}

const Attachments* read_attachments(Relation table) {
  // Looking up names can rebuild the relation's descriptor, so work on a copy.
  TupleDesc columns = CreateTupleDescCopyConstr(RelationGetDescr(table));
  auto& all = *make<Vector<Attachment>>();
  for (int i = 0; i < columns->constr->num_check; ++i) {
    Attachment attachment;
    if (!read_constraint(columns->constr->check[i], attachment)) continue;
    attachment.relid = RelationGetRelid(table);
    attachment.check_number = i;
    attachment.may_be_shard = shard_suffix(attachment.relid) != nullptr;
    attachment.memory = CurrentMemoryContext;
    attachment.index = find_index(table, attachment.iv);
    if (TupleDescAttr(columns, attachment.geom - 1)->attgenerated != 0) {
      Node* generation = build_column_default(table, attachment.geom);
      attachment.generation_may_vary = calls_interpreted(generation, nullptr);
      attachment.generation = reinterpret_cast<Expr*>(generation);
    }
    all.push_back(attachment);
  }
  auto* result = make<Attachments>();
  result->all = all;
  if (all.empty()) return result;
  read_triggers(table, all, *result);
  for (Attachment& it : all) {
    it.orders_rows = OidIsValid(it.index) && table->rd_rel->relam == HEAP_TABLE_AM_OID &&
                     decides_order(table, all, it.iv);
  }
  return result;
}

}  // namespace

bool read_constraint(const ConstrCheck& check, Attachment& attachment) {
  auto* call = static_cast<FuncExpr*>(stringToNode(check.ccbin));
  if (!IsA(call, FuncExpr) || list_length(call->args) != 3 ||
      function_name_in(call->funcid, names().lss_schema) != "guard") {
    return false;
  }
  const Var* iv = as_column(static_cast<Node*>(linitial(call->args)));
  const Var* geom = as_column(static_cast<Node*>(lsecond(call->args)));
  const auto* grid = static_cast<Const*>(lthird(call->args));
  if (iv == nullptr || geom == nullptr || !IsA(grid, Const) || grid->constisnull) return false;
  attachment.iv = iv->varattno;
  attachment.geom = geom->varattno;
  attachment.grid = grid_from_datum(grid->constvalue);
  attachment.constraint = pstrdup(check.ccname);
  attachment.validated = check.ccvalid;
  attachment.typmod = geom->vartypmod;
  attachment.geography =
      getBaseTypeAndTypmod(geom->vartype, &attachment.typmod) == names().geography_type;
  return true;
}

void install_attachment_cache() {
  HASHCTL control{};
  control.keysize = sizeof(Oid);
  control.entrysize = sizeof(CacheEntry);
  cache = hash_create("lss attachments", 16, &control, HASH_ELEM | HASH_BLOBS);
  on_table_change(invalidate);
  on_function_change(invalidate_generations);
}

const Attachments& attachments_of(Relation table) {
  static constexpr Attachments kNone;
  const TupleConstr* constraints = RelationGetDescr(table)->constr;
  if (constraints == nullptr || constraints->num_check == 0) return kNone;

  Oid relid = RelationGetRelid(table);
  if (void* entry = hash_search(cache, &relid, HASH_FIND, nullptr)) {
    return *static_cast<CacheEntry*>(entry)->attachments;
  }
  const std::uint64_t before = invalidations;
  MemoryContext memory =
      AllocSetContextCreate(TopTransactionContext, "lss attachment", ALLOCSET_SMALL_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  const Attachments* attachments = read_attachments(table);
  MemoryContextSwitchTo(caller);
  if (invalidations == before) {
    *static_cast<CacheEntry*>(hash_search(cache, &relid, HASH_ENTER, nullptr)) = {
        relid, attachments, memory};
    MemoryContextSetParent(memory, CacheMemoryContext);
  }
  return *attachments;
}

std::span<const Attachment> attachments_of(Oid relid) {
  Relation table = try_relation_open(relid, AccessShareLock);
  if (table == nullptr) return {};
  const std::span<const Attachment> all = attachments_of(table).all;
  relation_close(table, NoLock);
  return all;
}

bool Attachment::trigger_fires() const {
  return trigger != nullptr && trigger->tgenabled == TRIGGER_FIRES_ALWAYS;
}

const Layout& Attachment::layout() const {
  if (cached_layout == nullptr) {
    MemoryContext caller = MemoryContextSwitchTo(memory);
    cached_layout = make<Layout>(load_layout(relid, iv, grid.dims()));
    MemoryContextSwitchTo(caller);
  }
  return *cached_layout;
}

Expr* Attachment::planned_generation() const {
  if (cached_generation == nullptr) {
    MemoryContext caller = MemoryContextSwitchTo(memory);
    cached_generation = expression_planner(generation);
    MemoryContextSwitchTo(caller);
  }
  return cached_generation;
}

const char* Attachment::setting(std::string_view name) const {
  for (int i = 1; trigger != nullptr && i < trigger->tgnargs; ++i) {
    const char* argument = trigger->tgargs[i];
    if (std::string_view(argument).starts_with(name) && argument[name.size()] == '=') {
      return argument + name.size() + 1;
    }
  }
  return nullptr;
}

bool is_our_trigger(Oid function) {
  return function_name_in(function, names().lss_schema) == "keep_key";
}

bool is_key_index(Relation index, AttrNumber iv) {
  const FormData_pg_index& form = *index->rd_index;
  if (index->rd_rel->relam != BTREE_AM_OID || form.indnatts != 1 || form.indkey.values[0] != iv ||
      index->rd_opfamily[0] != INTEGER_BTREE_FAM_OID || index->rd_indoption[0] != 0) {
    return false;
  }
  // The guard refuses a NULL key, so "iv IS NOT NULL" leaves no row out.
  const auto predicate = items<Node>(index_conditions(index));
  return std::all_of(predicate.begin(), predicate.end(), [iv](Node* condition) {
    if (IsA(condition, FuncExpr)) {
      return function_name_in(castNode(FuncExpr, condition)->funcid, names().lss_schema) ==
             "loaded";
    }
    const auto* test = reinterpret_cast<NullTest*>(condition);
    if (!IsA(test, NullTest) || test->nulltesttype != IS_NOT_NULL) return false;
    const Var* column = as_column(reinterpret_cast<Node*>(test->arg));
    return column != nullptr && column->varattno == iv;
  });
}

const Attachment& find_attachment(Relation table, const char* column) {
  const std::span<const Attachment> all = attachments_of(table).all;
  const char* name = RelationGetRelationName(table);
  if (column == nullptr) {
    if (all.size() == 1) return all[0];
    if (all.empty()) {
      ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
              errmsg("\"%s\" is not attached", name), errhint("Call lss.attach first."));
    }
    ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
            errmsg("\"%s\" has several attached columns", name),
            errhint("Name one with col => '...'."));
  }
  const AttrNumber number = get_attnum(RelationGetRelid(table), column);
  for (const Attachment& attachment : all) {
    if (attachment.geom == number) return attachment;
  }
  ereport(ERROR,
          errcode(number == InvalidAttrNumber ? ERRCODE_UNDEFINED_COLUMN
                                              : ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
          errmsg("\"%s\" has no attached column \"%s\"", name, column),
          errhint("The view lss.indexes lists the attached columns."));
}

}  // namespace lss
