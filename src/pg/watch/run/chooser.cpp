#include "pg/watch/run/chooser.h"

#include "pg/live/store/taps.h"

extern "C" {
#include "common/hashfn.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/datum.h"
}

namespace lss {

Chooser::Chooser(const Definition& definition) : rule_(definition.rule) {
  for (const watch::Side side : {watch::kA, watch::kB}) compile(definition, side);
  for (Node* expression : items<Node>(definition.sides[watch::kA].same)) {
    TypeCacheEntry* type =
        lookup_type_cache(exprType(expression), TYPECACHE_EQ_OPR_FINFO | TYPECACHE_HASH_PROC_FINFO);
    if (!OidIsValid(type->eq_opr) || !OidIsValid(type->hash_proc)) {
      ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
              errmsg("values of type %s cannot be grouped", format_type_be(type->type_id)),
              errhint("Name columns in same whose type has a hash operator class."));
    }
    kinds_.push_back({type, exprCollation(expression)});
  }
}

// The expressions are made to read a row that has only the source's columns.
void Chooser::compile(const Definition& definition, watch::Side side) {
  const Definition::Source& source = definition.sources[rule_.sides[side].source];
  Compiled& it = sides_[side];
  TupleDesc layout = CreateTemplateTupleDesc(list_length(source.columns));
  for (const Var* var : items<Var>(source.columns)) {
    it.columns.push_back(field_of_var(*var));
    TupleDescInitEntry(layout, static_cast<AttrNumber>(it.columns.size()), nullptr, var->vartype,
                       var->vartypmod, 0);
  }
  it.context = CreateStandaloneExprContext();
  it.context->ecxt_scantuple = ExecStoreAllNullTuple(MakeTupleTableSlot(layout, &TTSOpsVirtual));
  const auto compiled = [&](const Expr* expression) {
    auto* copy = static_cast<Node*>(copyObjectImpl(expression));
    for (Var* var : items<Var>(pull_var_clause(copy, 0))) {
      var->varattno = static_cast<AttrNumber>(source.place_of(var->varattno) + 1);
    }
    return ExecInitExpr(expression_planner(reinterpret_cast<Expr*>(copy)), nullptr);
  };
  if (const Expr* condition = definition.sides[side].condition) it.condition = compiled(condition);
  for (const Expr* same : items<Expr>(definition.sides[side].same))
    it.same.push_back(compiled(same));
}

std::optional<std::uint32_t> Chooser::group_of(watch::Side side, const watch::Rows& rows,
                                               watch::RowNumber row) {
  const Compiled& it = sides_[side];
  watch::for_each_column(rule_.sides[side].chosen_by, [&](int column) {
    const NullableDatum value = it.columns[column].decode(rows.value(row, column));
    it.context->ecxt_scantuple->tts_values[column] = value.value;
    it.context->ecxt_scantuple->tts_isnull[column] = value.isnull;
  });
  ResetExprContext(it.context);
  bool isnull = false;
  if (it.condition != nullptr &&
      (!DatumGetBool(ExecEvalExpr(it.condition, it.context, &isnull)) || isnull)) {
    return std::nullopt;
  }
  Vector<Datum> values;
  for (ExprState* same : it.same) {
    values.push_back(ExecEvalExpr(same, it.context, &isnull));
    if (isnull) return std::nullopt;
  }
  return values.empty() ? 0 : number_of(values);
}

std::uint32_t Chooser::number_of(std::span<const Datum> values) {
  std::uint32_t hash = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto& [type, collation] = kinds_[i];
    hash = hash_combine(
        hash, DatumGetUInt32(FunctionCall1Coll(&type->hash_proc_finfo, collation, values[i])));
  }
  for (auto [it, end] = groups_.equal_range(hash); it != end; ++it) {
    bool is_equal = true;
    for (std::size_t i = 0; i < values.size() && is_equal; ++i) {
      const auto& [type, collation] = kinds_[i];
      is_equal = DatumGetBool(FunctionCall2Coll(&type->eq_opr_finfo, collation, values[i],
                                                values_[it->second * values.size() + i]));
    }
    if (is_equal) return it->second;
  }
  const auto number = static_cast<std::uint32_t>(groups_.size());
  MemoryContext caller = MemoryContextSwitchTo(memory_);
  for (std::size_t i = 0; i < values.size(); ++i) {
    values_.push_back(datumCopy(values[i], kinds_[i].type->typbyval, kinds_[i].type->typlen));
  }
  MemoryContextSwitchTo(caller);
  groups_.emplace(hash, number);
  return number;
}

}  // namespace lss
