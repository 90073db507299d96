#pragma once

#include "pg/base/server.h"

#include "core/course/position_query.h"
#include "core/metric.h"
#include "pg/postgis/match.h"

extern "C" {
#include "datatype/timestamp.h"
#include "nodes/execnodes.h"
}

namespace lss {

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
  bool objects_to(std::int32_t srid) const {
    return checks_srid() && srid_on(call_.surface, srid) != other_.srid;
  }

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

  void bind_time(PlanState* node);
  const Spheroid& spheroid();
  // These two are about what PostGIS is given: the position, if there is one.
  const Condition& direct_condition();
  const Metric& direct_metric();
  PositionQuery position_query(bool srid_matters) const;
  NullableDatum position_of(Datum course, PlanState* node);

  SpatialCall call_;
  std::array<ExprState*, kMaxArguments> states_{};
  std::array<Datum, kMaxArguments> values_{};
  ExprState* time_state_ = nullptr;
  std::optional<TimestampTz> time_;  // if it is the same for all rows, and known
  bool has_null_ = false;
  Header other_;
  FunctionCallInfo info_ = nullptr;
  FmgrInfo* cast_ = nullptr;
  std::int32_t spheroid_srid_ = kWgs84Srid;
  Spheroid spheroid_;
};

}  // namespace lss
