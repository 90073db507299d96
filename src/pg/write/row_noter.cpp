#include "pg/write/row_noter.h"

#include "pg/base/boundary.h"
#include "pg/write/tracked_rows.h"

extern "C" {
#include "access/sysattr.h"
#include "catalog/pg_trigger.h"
#include "executor/executor.h"
}

namespace lss {
namespace {

// Stands in for the WHEN condition of the trigger lss.note_write. That is the one thing that the
// executor evaluates just after it has updated or deleted a row.
class RowNoter {
 public:
  RowNoter(RunningWrite& write, const Tracking& tracking) : write_(write), tracking_(tracking) {}

  void install(ResultRelInfo& target) {
    write_.named = tracking_.fields.named_in(ExecGetUpdatedCols(&target, write_.node->ps.state));
    condition_.type = T_ExprState;
    condition_.flags = EEO_FLAG_IS_QUAL;
    condition_.evalfunc = evaluate;
    condition_.evalfunc_private = this;
    before_triggers_ = condition_;
    if (tracking_.has_before_triggers) get_ahead_of_triggers(target);
    // Both arrays are the statement's own.
    for (int i = 0; target.ri_TrigDesc != nullptr && i < target.ri_TrigDesc->numtriggers; ++i) {
      Trigger& trigger = target.ri_TrigDesc->triggers[i];
      if (trigger.tgoid != tracking_.trigger) continue;
      trigger.tgqual = pstrdup("");
      target.ri_TrigWhenExprs[i] = &condition_;
    }
#if PG_VERSION_NUM >= 170000
    for (const List* actions : target.ri_MergeActions) follow_merge(actions);
#else
    follow_merge(target.ri_matchedMergeAction);
#endif
  }

 private:
  // A BEFORE trigger such as suppress_redundant_updates_trigger skips a row whose new values are
  // the stored ones, though they differ from the pending ones. So those are ended before any
  // trigger runs. For that, our trigger on TRUNCATE, which the statement has no use for, is made
  // the first.
  void get_ahead_of_triggers(ResultRelInfo& target) {
    const std::span<Trigger> all(target.ri_TrigDesc->triggers, target.ri_TrigDesc->numtriggers);
    const auto spare = std::ranges::find_if(all, [](const Trigger& it) {
      return TRIGGER_FOR_TRUNCATE(it.tgtype) && is_tracking_trigger(it);
    });
    if (spare == all.end()) return;
    std::rotate(all.begin(), spare, spare + 1);
    all[0].tgtype = TRIGGER_TYPE_ROW | TRIGGER_TYPE_BEFORE | TRIGGER_TYPE_UPDATE;
    all[0].tgqual = pstrdup("");
    target.ri_TrigWhenExprs[0] = &before_triggers_;
  }

  // The updated columns of a MERGE are those of all its branches. A branch shows that it has been
  // taken by assembling the new row.
  struct Branch {
    ProjectionInfo outer;
    ProjectionInfo* inner;
    RowNoter* noter;
    FieldSet named;
  };

  void follow_merge(const List* actions) {
    for (MergeActionState* action : items<MergeActionState>(actions)) {
      if (action->mas_action->commandType != CMD_UPDATE) continue;
      Bitmapset* columns = nullptr;
      for (int i = 0; i < list_length(action->mas_action->updateColnos); ++i) {
        const int column = list_nth_int(action->mas_action->updateColnos, i);
        columns = bms_add_member(columns, column - FirstLowInvalidHeapAttributeNumber);
      }
      auto* branch =
          make<Branch>(Branch{{}, action->mas_proj, this, tracking_.fields.named_in(columns)});
      branch->outer.type = T_ProjectionInfo;
      branch->outer.pi_exprContext = action->mas_proj->pi_exprContext;
      branch->outer.pi_state.resultslot = action->mas_proj->pi_state.resultslot;
      branch->outer.pi_state.evalfunc = take_branch;
      branch->outer.pi_state.evalfunc_private = branch;
      action->mas_proj = &branch->outer;
    }
  }

  static Datum take_branch(ExprState* state, ExprContext* /*context*/, bool* isnull) {
    const auto& branch = *static_cast<Branch*>(state->evalfunc_private);
    ExecProject(branch.inner);
    branch.noter->write_.named = branch.named;
    if (isnull != nullptr) *isnull = true;
    return 0;
  }

  // False, so that the trigger does not fire as well.
  static Datum evaluate(ExprState* state, ExprContext* context, bool* isnull) {
    guarded([&] {
      auto& noter = *static_cast<RowNoter*>(state->evalfunc_private);
      noter.note(context->ecxt_innertuple, context->ecxt_outertuple,
                 state == &noter.before_triggers_ ? note_restated : note_row);
    });
    *isnull = false;
    return BoolGetDatum(false);
  }

  void note(TupleTableSlot* old_row, TupleTableSlot* new_row, decltype(note_row) how) {
    if (positions_ == nullptr) positions_ = tracking_.positions();
    if (positions_ == nullptr) return;
    how(tracking_, *positions_, old_row, new_row,
        {write_.author, write_.named, write_.node->ps.state->es_output_cid});
  }

  RunningWrite& write_;
  const Tracking& tracking_;
  Positions* positions_ = nullptr;
  ExprState condition_{};
  ExprState before_triggers_{};
};

}  // namespace

void note_rows_as_written(RunningWrite& write, const Tracking& tracking, ResultRelInfo& target) {
  make<RowNoter>(write, tracking)->install(target);
}

}  // namespace lss
