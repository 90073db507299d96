#include "pg/catalog/replacement.h"

#include "core/host.h"
#include "pg/base/expressions.h"
#include "pg/base/sql.h"
#include "pg/catalog/indexes.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/genam.h"
#include "catalog/partition.h"
#include "catalog/pg_am_d.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/typcache.h"
}

namespace lss {
namespace {

using Kind = Replacement::Kind;

// A cast with a type modifier is two calls of that name.
bool is_cast_to_geography(Node* node, AttrNumber geom) {
  if (!IsA(node, FuncExpr)) return false;
  const auto* call = castNode(FuncExpr, node);
  if (function_name_in(call->funcid, names().postgis_schema) != "geography") return false;
  auto* argument = static_cast<Node*>(linitial(call->args));
  const Var* column = as_column(argument);
  return column != nullptr ? column->varattno == geom : is_cast_to_geography(argument, geom);
}

bool reads(Node* node, AttrNumber column) {
  Bitmapset* columns = nullptr;
  pull_varattnos(node, 1, &columns);
  return includes_column(columns, column);
}

// No spatial condition is true of NULL, so this one leaves out no row that a query wants.
bool only_rules_out_null(Node* condition, AttrNumber geom) {
  if (!IsA(condition, NullTest)) return false;
  const auto* test = castNode(NullTest, condition);
  const Var* column = as_column(reinterpret_cast<Node*>(test->arg));
  return test->nulltesttype == IS_NOT_NULL && column != nullptr && column->varattno == geom;
}

// True of btree_gist's operator classes, and false of those for ranges, trigrams and the like.
bool searches_by_order(Relation table, Relation index, int key) {
  const Oid type = get_atttype(RelationGetRelid(table), index->rd_index->indkey.values[key]);
  const Oid less = lookup_type_cache(type, TYPECACHE_LT_OPR)->lt_opr;
  return OidIsValid(less) && op_in_opfamily(less, index->rd_opfamily[key]);
}

// What a B-tree on the key column needs in order to narrow a search as the index does.
struct Companion {
  Vector<AttrNumber> leading;
  List* conditions = NIL;
};

bool is_companion(Relation index, const Companion& wanted, AttrNumber iv) {
  const FormData_pg_index& form = *index->rd_index;
  const std::span<const AttrNumber> keys(form.indkey.values, form.indnkeyatts);
  return index->rd_rel->relam == BTREE_AM_OID && form.indisvalid && keys.back() == iv &&
         std::ranges::is_permutation(keys.first(keys.size() - 1), wanted.leading) &&
         equal(index_conditions(index), wanted.conditions);
}

bool has_companion(Relation table, const Companion& wanted, const char* iv) {
  const AttrNumber key = get_attnum(RelationGetRelid(table), iv);
  const List* indexes = key == InvalidAttrNumber ? NIL : RelationGetIndexList(table);
  bool found = false;
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    found |= is_companion(index, wanted, key);
    index_close(index, AccessShareLock);
  }
  return found;
}

// A partition's part of a partitioned index is made and dropped through that.
Oid topmost(Oid relid) {
  return get_rel_relispartition(relid) ? llast_oid(get_partition_ancestors(relid)) : relid;
}

const char* deparsed(Relation table, Node* expression) {
  return deparse_expression(
      expression, deparse_context_for(RelationGetRelationName(table), RelationGetRelid(table)),
      false, false);
}

const char* companion_sql(Relation table, Relation index, const Companion& wanted, const char* iv) {
  const Oid relid = RelationGetRelid(table);
  const char* keys = "";
  for (const AttrNumber column : wanted.leading) {
    keys = psprintf("%s%s, ", keys, column_sql(relid, column));
  }
  auto* predicate = reinterpret_cast<Node*>(make_ands_explicit(wanted.conditions));
  return psprintf("CREATE INDEX ON %s (%s%s)%s%s;",
                  table_sql(index->rd_rel->relispartition ? topmost(relid) : relid), keys,
                  quote_identifier(iv), wanted.conditions == NIL ? "" : " WHERE ",
                  wanted.conditions == NIL ? "" : deparsed(table, predicate));
}

Replacement lost(const char* what, const char* otherwise = "") {
  return {Kind::kNone, psprintf("lss does not replace it: without it, %s would have no index.%s",
                                what, otherwise)};
}

}  // namespace

Replacement replacement_of(Relation table, Relation index, AttrNumber geom, const char* iv) {
  const FormData_pg_index& form = *index->rd_index;
  if (form.indisexclusion || form.indisunique) {
    return {Kind::kNone, "lss does not replace it: it enforces a constraint."};
  }
  const Oid method = index->rd_rel->relam;
  if (method != GIST_AM_OID && method != SPGIST_AM_OID && method != BRIN_AM_OID) {
    return lost("the queries that use it");
  }

  Companion wanted;
  bool is_spatial = false;
  bool has_more_operators = false;
  List* expressions = index_expressions(index);
  for (int key = 0; key < form.indnkeyatts; ++key) {
    const AttrNumber column = form.indkey.values[key];
    if (column == 0) {
      auto* expression = static_cast<Node*>(linitial(expressions));
      expressions = list_delete_first(expressions);
      if (!is_cast_to_geography(expression, geom)) {
        return lost(psprintf("queries on %s", deparsed(table, expression)),
                    " They can use the column itself, or a stored generated column that is "
                    "attached too.");
      }
    } else if (column != geom) {
      if (!searches_by_order(table, index, key)) {
        return lost(psprintf("queries on %s", column_sql(RelationGetRelid(table), column)));
      }
      wanted.leading.push_back(column);
      continue;
    }
    is_spatial = true;
    has_more_operators |= get_index_column_opclass(RelationGetRelid(index), key + 1) !=
                          GetDefaultOpClass(index->rd_opcintype[key], method);
  }
  if (!is_spatial) return lost("the queries that use it");
  for (Node* condition : items<Node>(index_conditions(index))) {
    if (only_rules_out_null(condition, geom)) continue;
    // A B-tree with this predicate would keep moves from being heap-only just as well.
    if (reads(condition, geom)) {
      return lost(psprintf("the condition %s", deparsed(table, condition)));
    }
    wanted.conditions = lappend(wanted.conditions, condition);
  }

  const char* drop = psprintf("DROP INDEX %s;", table_sql(topmost(RelationGetRelid(index))));
  if ((!wanted.leading.empty() || wanted.conditions != NIL) && !has_companion(table, wanted, iv)) {
    return {Kind::kWithWork,
            psprintf("lss replaces it only with a second B-tree. Once the table is attached: %s %s",
                     companion_sql(table, index, wanted, iv), drop)};
  }
  if (has_more_operators) {
    return {Kind::kWithWork,
            psprintf("lss serves &&&, <<->> and the ST_3D functions, but not the other operators "
                     "of this index. If no query needs those, and the table is attached: %s",
                     drop)};
  }
  return {Kind::kWhole, psprintf("lss replaces it. Once the table is attached: %s", drop)};
}

}  // namespace lss
