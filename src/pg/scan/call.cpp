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
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// A row that a cast would refuse has to reach that cast, so no match is certain.
class CheckedCondition final : public Condition {
 public:
  explicit CheckedCondition(const Condition& inner) : inner_(inner) {}

  Match test(const Box& cell) const override { return std::min(inner_.test(cell), Match::kMaybe); }
  Box reach(const Layer& layer) const override { return inner_.reach(layer); }
  std::optional<Box> wrapped_reach(const Layer& layer) const override {
    return inner_.wrapped_reach(layer);
  }
  Match test_row(const Header& row, bool whole, bool true_box) const override {
    return std::min(inner_.test_row(row, whole, true_box), Match::kMaybe);
  }
  bool admits_empty() const override { return inner_.admits_empty(); }

 private:
  const Condition& inner_;
};

FmgrInfo* prepare_function(Oid function, MemoryContext memory) {
  if (!OidIsValid(function)) return nullptr;
  InvokeFunctionExecuteHook(function);
  auto* info = static_cast<FmgrInfo*>(MemoryContextAlloc(memory, sizeof(FmgrInfo)));
  fmgr_info_cxt(function, info, memory);
  return info;
}

}  // namespace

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
  if (call_.any) {
    bind_elements(other);
  } else {
    other_ = read_geometry(other);
  }
  return true;
}

// A NULL element makes no row match, and an array without others is as good as NULL.
void BoundCall::bind_elements(Datum array) {
  auto& elements = *make<Vector<Element>>();
  ArrayIterator iterator = array_create_iterator(DatumGetArrayTypeP(array), 0, nullptr);
  for (NullableDatum it{}; array_iterate(iterator, &it.value, &it.isnull);) {
    CHECK_FOR_INTERRUPTS();
    if (!it.isnull) elements.push_back({it.value, read_geometry(it.value)});
  }
  elements_ = elements;
  has_null_ = elements.empty();
}

void BoundCall::select(const Element& element) {
  values_[1] = element.value;
  other_ = element.header;
}

bool BoundCall::objects_to(std::int32_t srid) const {
  const auto differs = [&](const Header& it) { return srid_on(call_.surface, srid) != it.srid; };
  return checks_srid() &&
         (call_.any ? std::ranges::any_of(elements_, differs, &Element::header) : differs(other_));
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
  if (!call_.any) return single_condition();
  Vector<const Condition*> conditions;
  for (const Element& element : elements_) {
    CHECK_FOR_INTERRUPTS();
    select(element);
    conditions.push_back(single_condition());
  }
  any_of_ = make<AnyOf>(conditions);
  return any_of_;
}

const Condition* BoundCall::single_condition() {
  const Condition* condition = unchecked_condition();
  return checks_type() ? make<CheckedCondition>(*condition) : condition;
}

const Condition* BoundCall::unchecked_condition() {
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
  if (call_.between_boxes) return *make<BoxMetric>(other_);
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
  const Datum row = geometry.value;
  if (call_.time != nullptr) geometry = position_of(row, node);
  if (geometry.isnull) return geometry;
  if (info_ == nullptr) prepare_functions(node->state->es_query_cxt);
  Datum value = geometry.value;
  if (cast_ != nullptr) value = FunctionCall1(cast_, value);
  if (type_check_ != nullptr)
    value = FunctionCall3(type_check_, value, Int32GetDatum(call_.typmod), BoolGetDatum(true));
  if (!call_.any) return call_with(value);

  const Geometry read = peek_geometry(row);
  const bool found =
      any_of_->find(can_trust_box(read, false) ? read.header.box : Box{}, [&](std::size_t number) {
        CHECK_FOR_INTERRUPTS();
        select(elements_[number]);
        const NullableDatum result = call_with(value);
        return !result.isnull && DatumGetBool(result.value);
      });
  return {BoolGetDatum(found), false};
}

void BoundCall::prepare_functions(MemoryContext memory) {
  const int count = list_length(call_.arguments);
  FmgrInfo* function = prepare_function(call_.function, memory);
  fmgr_info_set_expr(reinterpret_cast<Node*>(call_.expression), function);
  cast_ = prepare_function(call_.cast, memory);
  type_check_ = prepare_function(call_.type_check, memory);
  info_ = static_cast<FunctionCallInfo>(MemoryContextAlloc(memory, SizeForFunctionCallInfo(count)));
  InitFunctionCallInfoData(*info_, function, count, InvalidOid, nullptr, nullptr);
}

NullableDatum BoundCall::call_with(Datum row) {
  const int count = list_length(call_.arguments);
  for (int i = 0; i < count; ++i)
    info_->args[i] = {i == call_.row_argument ? row : values_[i], false};
  // PostGIS uses one algorithm the first time that it sees a geography argument, and a cached tree
  // from then on. For a ring that spans the globe, the two can disagree on which side is the
  // inside. A sequential scan nearly always gets the second, so we call twice to get it too.
  if (call_.surface != Surface::kPlane &&
      (call_.op == Op::kIntersects || call_.op == Op::kDWithin) &&
      (other_.box == whole_globe() || peek_geometry(row).header.box == whole_globe())) {
    FunctionCallInvoke(info_);
  }
  info_->isnull = false;
  const Datum result = FunctionCallInvoke(info_);
  return {result, info_->isnull};
}

}  // namespace lss
