#include "pg/scan/call.h"

#include "core/course/approach.h"
#include "core/globe/query.h"
#include "pg/base/check.h"
#include "pg/postgis/courses.h"
#include "pg/postgis/geography.h"
#include "pg/postgis/geometry.h"

extern "C" {
#include "catalog/objectaccess.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {

void BoundCall::prepare(PlanState* node) {
  const std::span<Expr*> arguments = items<Expr>(call_.arguments);
  for (int i = 0; i < static_cast<int>(arguments.size()); ++i) {
    if (i != call_.row_argument && !IsA(arguments[i], Const))
      states_[i] = ExecInitExpr(arguments[i], node);
  }
  if (call_.time == nullptr) return;
  InvokeFunctionExecuteHook(call_.position);
  time_state_ = ExecInitExpr(call_.time, node);
}

// The planner asks only about cells, and those are judged alike at any time.
void BoundCall::bind_time(PlanState* node) {
  time_.reset();
  if (call_.time == nullptr || call_.time_varies || node == nullptr) return;
  const Datum time = ExecEvalExpr(time_state_, node->ps_ExprContext, &has_null_);
  if (!has_null_) time_ = DatumGetTimestampTz(time);
}

bool BoundCall::bind(PlanState* node) {
  has_null_ = false;
  bind_time(node);
  const std::span<Expr*> arguments = items<Expr>(call_.arguments);
  for (int i = 0; i < static_cast<int>(arguments.size()); ++i) {
    if (i == call_.row_argument) continue;
    bool isnull = false;
    if (IsA(arguments[i], Const)) {
      values_[i] = castNode(Const, arguments[i])->constvalue;
      isnull = castNode(Const, arguments[i])->constisnull;
    } else if (node == nullptr) {
      return false;
    } else {
      values_[i] = ExecEvalExpr(states_[i], node->ps_ExprContext, &isnull);
    }
    has_null_ = has_null_ || isnull;
  }
  if (has_null_) return true;
  // A copy: a parameter can point into a row that its node replaces before it scans us again.
  Datum& other = values_[1 - call_.row_argument];
  other = PointerGetDatum(IsA(call_.other(), Const) ? PG_DETOAST_DATUM(other)
                                                    : PG_DETOAST_DATUM_COPY(other));
  other_ = read_geometry(other);
  return true;
}

const Spheroid& BoundCall::spheroid() {
  if (spheroid_srid_ != other_.srid) {
    spheroid_ = spheroid_of(other_.srid);
    spheroid_srid_ = other_.srid;
  }
  return spheroid_;
}

PositionQuery BoundCall::position_query(bool srid_matters) const {
  PositionQuery query{.m = {}, .srid = {}, .surface = call_.surface};
  if (time_ && !TIMESTAMP_NOT_FINITE(*time_)) query.m = m_of(*time_);
  if (srid_matters) query.srid = other_.srid;
  return query;
}

const Condition* BoundCall::condition() {
  if (has_null_) return nullptr;
  if (call_.time == nullptr) return &direct_condition();
  // This rules out no row, so that lss.position_at raises its error even if none is near.
  if (time_ && TIMESTAMP_NOT_FINITE(*time_)) return make<Predicate>(call_.op, Header{});
  return make<PositionCondition>(direct_condition(), position_query(checks_srid()));
}

const Condition& BoundCall::direct_condition() {
  const double distance = list_length(call_.arguments) > 2 ? DatumGetFloat8(values_[2]) : 0;
  if (call_.op == Op::kCpaWithin) return *make<ApproachCondition>(other_, distance);
  if (call_.surface == Surface::kPlane) {
    return *make<Predicate>(call_.op, other_, distance, call_.row_argument == 1);
  }
  if (call_.op != Op::kDWithin) return *make<GlobePredicate>(call_.op, other_, call_.surface);
  return *make<GlobePredicate>(call_.op, other_, call_.surface, distance,
                               DatumGetBool(values_[3]) ? spheroid() : spheroid().sphere());
}

const Metric& BoundCall::metric() {
  if (has_null_) return *make<StraightMetric>(Header{}, call_.dims);
  if (call_.time == nullptr) return direct_metric();
  return *make<PositionMetric>(direct_metric(), position_query(true));
}

const Metric& BoundCall::direct_metric() {
  if (call_.surface == Surface::kPlane) return *make<StraightMetric>(other_, call_.dims);
  return *make<GlobeMetric>(other_, call_.surface, spheroid());
}

NullableDatum BoundCall::position_of(Datum course, PlanState* node) {
  if (time_) return position_at(course, *time_);
  node->ps_ExprContext->ecxt_scantuple = reinterpret_cast<ScanState*>(node)->ss_ScanTupleSlot;
  bool isnull = false;
  const Datum time = ExecEvalExpr(time_state_, node->ps_ExprContext, &isnull);
  return isnull ? NullableDatum{0, true} : position_at(course, DatumGetTimestampTz(time));
}

NullableDatum BoundCall::invoke(NullableDatum geometry, PlanState* node) {
  LSS_ASSERT(holds_no_page_lock());
  if (has_null_ || geometry.isnull) return {0, true};
  if (call_.time != nullptr) geometry = position_of(geometry.value, node);
  if (geometry.isnull) return geometry;
  const int count = list_length(call_.arguments);
  if (info_ == nullptr) {
    MemoryContext memory = node->state->es_query_cxt;
    InvokeFunctionExecuteHook(call_.function);
    auto* function = static_cast<FmgrInfo*>(MemoryContextAlloc(memory, sizeof(FmgrInfo)));
    fmgr_info_cxt(call_.function, function, memory);
    fmgr_info_set_expr(reinterpret_cast<Node*>(call_.expression), function);
    info_ =
        static_cast<FunctionCallInfo>(MemoryContextAlloc(memory, SizeForFunctionCallInfo(count)));
    InitFunctionCallInfoData(*info_, function, count, InvalidOid, nullptr, nullptr);
    if (OidIsValid(call_.cast)) {
      InvokeFunctionExecuteHook(call_.cast);
      cast_ = static_cast<FmgrInfo*>(MemoryContextAlloc(memory, sizeof(FmgrInfo)));
      fmgr_info_cxt(call_.cast, cast_, memory);
    }
  }
  if (cast_ != nullptr) geometry.value = FunctionCall1(cast_, geometry.value);
  for (int i = 0; i < count; ++i)
    info_->args[i] = {i == call_.row_argument ? geometry.value : values_[i], false};
  // PostGIS uses one algorithm the first time that it sees a geography argument, and a cached tree
  // from then on. For a ring that spans the globe, the two can disagree on which side is the
  // inside. A sequential scan nearly always gets the second, so we call twice to get it too.
  if (call_.surface != Surface::kPlane &&
      (call_.op == Op::kIntersects || call_.op == Op::kDWithin) &&
      (other_.box == whole_globe() || peek_geometry(geometry.value).header.box == whole_globe())) {
    FunctionCallInvoke(info_);
  }
  info_->isnull = false;
  const Datum result = FunctionCallInvoke(info_);
  return {result, info_->isnull};
}

}  // namespace lss
