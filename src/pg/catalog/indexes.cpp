#include "pg/catalog/indexes.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/sysattr.h"
#include "catalog/partition.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_partitioned_table.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

Node* stored_tree(int cache, Oid relid, AttrNumber field) {
  HeapTuple row = SearchSysCache1(cache, ObjectIdGetDatum(relid));
  if (row == nullptr) elog(ERROR, "cache lookup failed for relation %u", relid);
  bool isnull = false;
  const Datum stored = SysCacheGetAttr(cache, row, field, &isnull);
  auto* tree = static_cast<Node*>(isnull ? nullptr : stringToNode(TextDatumGetCString(stored)));
  ReleaseSysCache(row);
  return tree;
}

Bitmapset* key_columns(const int2vector& keys, Node* expressions) {
  Bitmapset* columns = nullptr;
  for (const int column : std::span(keys.values, keys.dim1)) {
    if (column != 0) columns = bms_add_member(columns, column - FirstLowInvalidHeapAttributeNumber);
  }
  pull_varattnos(expressions, 1, &columns);
  return columns;
}

}  // namespace

List* index_conditions(Relation index) {
  Node* predicate = stored_tree(INDEXRELID, RelationGetRelid(index), Anum_pg_index_indpred);
  return make_ands_implicit(reinterpret_cast<Expr*>(predicate));
}

List* index_expressions(Relation index) {
  return castNode(List, stored_tree(INDEXRELID, RelationGetRelid(index), Anum_pg_index_indexprs));
}

Bitmapset* indexed_columns(Relation index) {
  auto* expressions = reinterpret_cast<Node*>(index_expressions(index));
  Bitmapset* columns = key_columns(index->rd_index->indkey, expressions);
  pull_varattnos(reinterpret_cast<Node*>(index_conditions(index)), 1, &columns);
  return columns;
}

Bitmapset* all_indexed_columns(Relation table) {
  const List* indexes = RelationGetIndexList(table);
  Bitmapset* columns = nullptr;
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    columns = bms_join(columns, indexed_columns(index));
    index_close(index, AccessShareLock);
  }
  return columns;
}

bool is_partitioned_by(Oid relid, AttrNumber column) {
  const char* name = get_attname(relid, column, false);
  const List* ancestors = get_rel_relispartition(relid) ? get_partition_ancestors(relid) : NIL;
  for (int i = 0; i < list_length(ancestors); ++i) {
    const Oid parent = list_nth_oid(ancestors, i);
    HeapTuple row = SearchSysCacheCopy1(PARTRELID, ObjectIdGetDatum(parent));
    if (row == nullptr) continue;
    const Bitmapset* columns =
        key_columns(reinterpret_cast<Form_pg_partitioned_table>(GETSTRUCT(row))->partattrs,
                    stored_tree(PARTRELID, parent, Anum_pg_partitioned_table_partexprs));
    if (bms_is_member(get_attnum(parent, name) - FirstLowInvalidHeapAttributeNumber, columns)) {
      return true;
    }
  }
  return false;
}

bool is_in_foreign_key(Relation table, AttrNumber column) {
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  for (int i = 0; triggers != nullptr && i < triggers->numtriggers; ++i) {
    const Trigger& trigger = triggers->triggers[i];
    const int side = RI_FKey_trigger_type(trigger.tgfoid);
    if (side == RI_TRIGGER_NONE) continue;
    HeapTuple row = SearchSysCache1(CONSTROID, ObjectIdGetDatum(trigger.tgconstraint));
    if (row == nullptr) continue;
    int count = 0;
    std::array<AttrNumber, INDEX_MAX_KEYS> from{};
    std::array<AttrNumber, INDEX_MAX_KEYS> to{};
    DeconstructFkConstraintRow(row, &count, from.data(), to.data(), nullptr, nullptr, nullptr,
                               nullptr, nullptr);
    ReleaseSysCache(row);
    if (std::ranges::count(side == RI_TRIGGER_FK ? from : to, column) > 0) return true;
  }
  return false;
}

}  // namespace lss
