#include "pg/planner/leading_columns.h"

extern "C" {
#include "access/nbtree.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_opfamily_d.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

struct Column {
  IndexOptInfo* index;
  int number;

  bool is(void* operand) const {
    return match_index_to_operand(static_cast<Node*>(operand), number, index);
  }
  std::optional<LeadingValue> equal_to(void* value, Oid type) const {
    const Oid compare =
        get_opfamily_proc(index->opfamily[number], index->opcintype[number], type, BTORDER_PROC);
    if (!OidIsValid(compare) || !selects_one_value(compare)) return std::nullopt;
    return LeadingValue{static_cast<Expr*>(value), compare, 0};
  }
  // Entries are in key order only within one value. Where the clocks go forward, two local times or
  // dates equal the same timestamptz.
  bool selects_one_value(Oid compare) const {
    return index->opcintype[number] == TIMESTAMPTZOID ||
           func_volatile(compare) == PROVOLATILE_IMMUTABLE;
  }
};

std::optional<LeadingValue> match_equality(const RestrictInfo& clause, const Column& column) {
  const auto* call = castNode(OpExpr, clause.clause);
  const IndexOptInfo& index = *column.index;
  const Oid collation = index.indexcollations[column.number];
  if (list_length(call->args) != 2 || (OidIsValid(collation) && collation != call->inputcollid) ||
      get_op_opfamily_strategy(call->opno, index.opfamily[column.number]) !=
          BTEqualStrategyNumber) {
    return std::nullopt;
  }
  Oid left = InvalidOid;
  Oid right = InvalidOid;
  op_input_types(call->opno, &left, &right);
  const bool column_first = column.is(linitial(call->args));
  auto* value = static_cast<Node*>(list_nth(call->args, column_first ? 1 : 0));
  if ((!column_first && !column.is(lsecond(call->args))) ||
      (column_first ? left : right) != index.opcintype[column.number] ||
      bms_overlap(column_first ? clause.right_relids : clause.left_relids, index.rel->relids) ||
      contain_volatile_functions(value)) {
    return std::nullopt;
  }
  return column.equal_to(value, column_first ? right : left);
}

// The planner has rewritten `free = true` as `free`, and `free = false` as `NOT free`.
std::optional<bool> match_truth(Expr* clause, const Column& column) {
  if (column.is(clause)) return true;
  if (is_notclause(clause) && column.is(get_notclausearg(clause))) return false;
  if (!IsA(clause, BooleanTest)) return std::nullopt;
  const auto* test = castNode(BooleanTest, clause);
  if ((test->booltesttype != IS_TRUE && test->booltesttype != IS_FALSE) || !column.is(test->arg))
    return std::nullopt;
  return test->booltesttype == IS_TRUE;
}

std::optional<LeadingValue> match_clause(const RestrictInfo& clause, const Column& column) {
  if (column.index->opfamily[column.number] == BOOL_BTREE_FAM_OID) {
    if (const std::optional<bool> truth = match_truth(clause.clause, column))
      return column.equal_to(makeBoolConst(*truth, false), BOOLOID);
  }
  if (IsA(clause.clause, OpExpr)) return match_equality(clause, column);
  if (!IsA(clause.clause, NullTest)) return std::nullopt;
  const auto* test = castNode(NullTest, clause.clause);
  if (test->nulltesttype != IS_NULL || test->argisrow || !column.is(test->arg)) return std::nullopt;
  return LeadingValue{reinterpret_cast<Expr*>(makeBoolConst(false, true)), InvalidOid, 0};
}

}  // namespace

std::optional<int> columns_before_key(const IndexOptInfo& index, AttrNumber iv) {
  if (index.relam != BTREE_AM_OID || index.hypothetical) return std::nullopt;
  for (int number = 0; number < index.nkeycolumns; ++number) {
    if (index.indexkeys[number] == iv && index.opfamily[number] == INTEGER_BTREE_FAM_OID &&
        !index.reverse_sort[number] && !index.nulls_first[number]) {
      return number;
    }
  }
  return std::nullopt;
}

std::optional<Vector<LeadingValue>> leading_values(IndexOptInfo* index, int count,
                                                   const List* clauses) {
  Vector<LeadingValue> values;
  for (int number = 0; number < count; ++number) {
    std::optional<LeadingValue> found;
    for (int at = 0; at < list_length(clauses) && !found; ++at) {
      auto* clause = list_nth_node(RestrictInfo, clauses, at);
      // The comparison sees the values of rows that row security hides.
      if (clause->pseudoconstant || !restriction_is_securely_promotable(clause, index->rel))
        continue;
      found = match_clause(*clause, {index, number});
      if (found) found->clause = at;
    }
    if (!found) return std::nullopt;
    values.push_back(*found);
  }
  return values;
}

}  // namespace lss
