#include "pg/live/report/rules.h"

extern "C" {
#include "executor/executor.h"
#include "optimizer/optimizer.h"
}

namespace lss {
namespace {

ExprState* compile(const Node* expression) {
  return ExecInitExpr(expression_planner(static_cast<Expr*>(copyObjectImpl(expression))), nullptr);
}

}  // namespace

Rules::Rules(Relation table, const Fields& fields, FieldSet given) : fields_(fields) {
  const FieldSet groups = fields.groups_of(given);
  for_each_field(groups, [&](int number) {
    const Field& field = fields.all[number];
    if (field.not_null) not_null_ |= field_bit(number);
    if (field.generation != nullptr) {
      generations_.push_back({field_bit(number), compile(field.generation)});
    }
  });
  for (const FieldCheck* check : items<FieldCheck>(fields.checks)) {
    if ((check->fields & groups) != 0)
      checks_.push_back({check->fields, compile(check->condition), check->is_probe});
  }
  if (generations_.empty() && checks_.empty()) return;
  context_ = CreateStandaloneExprContext();
  context_->ecxt_scantuple = ExecStoreAllNullTuple(
      MakeTupleTableSlot(CreateTupleDescCopy(RelationGetDescr(table)), &TTSOpsVirtual));
}

void Rules::show(FieldSet groups, const NullableDatum* values) const {
  for_each_field(groups, [&](int field) {
    context_->ecxt_scantuple->tts_values[fields_.all[field].column - 1] = values[field].value;
    context_->ecxt_scantuple->tts_isnull[fields_.all[field].column - 1] = values[field].isnull;
  });
}

void Rules::generate(FieldSet groups, NullableDatum* values) const {
  if (generations_.empty()) return;
  show(groups & fields_.inputs, values);
  for (const Compiled& it : generations_) {
    NullableDatum& value = values[std::countr_zero(it.fields)];
    if ((it.fields & groups) != 0)
      value.value = ExecEvalExpr(it.expression, context_, &value.isnull);
  }
}

bool Rules::accept(FieldSet groups, const NullableDatum* values) const {
  bool holds = true;
  for_each_field(groups & not_null_, [&](int field) { holds &= !values[field].isnull; });
  if (!holds || checks_.empty()) return holds;
  show(groups, values);
  ResetExprContext(context_);
  return std::ranges::all_of(checks_, [&](const Compiled& check) {
    if ((check.fields & ~groups) != 0) return true;
    bool isnull = false;
    return DatumGetBool(ExecEvalExprSwitchContext(check.expression, context_, &isnull)) || isnull ||
           check.is_probe;
  });
}

}  // namespace lss
