#pragma once

#include "pg/base/server.h"

#include "core/any_of.h"
#include "core/course/position_query.h"
#include "core/metric.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/match.h"

extern "C" {
#include "datatype/timestamp.h"
#include "nodes/execnodes.h"
}

namespace lss {

// Rows in cells have been checked when they were written; those without a cell have not.
inline bool can_trust_box(const Geometry& geometry, bool in_cell) {
  return geometry.header.boxed() && (in_cell || (geometry.whole && box_is_true(geometry.header)));
}

// A spatial call whose other arguments are evaluated once a scan, not once a row.
class BoundCall {
 public:
  explicit BoundCall(const SpatialCall& call) : call_(call) {}

  // Compiles the arguments. A subquery among them has to be known to the node from its start.
  void prepare(PlanState* node);
  // Evaluates the arguments into the current memory context. Without a `node`, as when planning,
  // only constants can be had: false if there is another.
  bool bind(PlanState* node);

  const SpatialCall& call() const { return call_; }
  // Every call then gives NULL.
  bool has_null() const { return has_null_; }
  // Whether PostGIS looks at the rows' SRID, and whether it would raise for this one.
  bool checks_srid() const { return !is_box_op(call_.op) || call_.surface == Surface::kCast; }
  bool objects_to(std::int32_t srid) const;
  // Whether a cast could refuse a row, so that none may be returned without `invoke`.
  bool checks_type() const { return OidIsValid(call_.type_check); }

  // What the bound arguments tell of cells and rows, in the current memory context. There is no
  // condition if an argument is NULL.
  const Condition* condition();
  const Metric& metric();

  // Whether the condition can tell more of a row from its vertices than from its header.
  bool reads_courses() const { return call_.time != nullptr || call_.op == Op::kCpaWithin; }

  // Calls PostGIS with a row's geometry, or its position. If the time varies, the row has to be in
  // the node's scan slot.
  NullableDatum invoke(NullableDatum geometry, PlanState* node);

 private:
  static constexpr int kMaxArguments = 4;

  struct Element {
    Datum value;
    Header header;
  };

  void bind_time(PlanState* node);
  void bind_elements(Datum array);
  // Makes an element of the array the other argument.
  void select(const Element& element);
  const Condition* single_condition();
  const Condition* unchecked_condition();
  const Spheroid& spheroid();
  // These two are about what PostGIS is given: the position, if there is one.
  const Condition& direct_condition();
  const Metric& direct_metric();
  PositionQuery position_query(bool srid_matters) const;
  NullableDatum position_of(Datum course, PlanState* node);
  void prepare_functions(MemoryContext memory);
  NullableDatum call_with(Datum row);

  SpatialCall call_;
  std::array<ExprState*, kMaxArguments> states_{};
  std::array<Datum, kMaxArguments> values_{};
  ExprState* time_state_ = nullptr;
  std::optional<TimestampTz> time_;  // if it is the same for all rows, and known
  bool has_null_ = false;
  Header other_;
  std::span<const Element> elements_;
  const AnyOf* any_of_ = nullptr;  // has a condition for each of them
  FunctionCallInfo info_ = nullptr;
  FmgrInfo* cast_ = nullptr;
  FmgrInfo* type_check_ = nullptr;
  std::int32_t spheroid_srid_ = kWgs84Srid;
  Spheroid spheroid_;
};

}  // namespace lss
