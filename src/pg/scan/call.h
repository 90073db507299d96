#pragma once

#include "pg/server.h"

#include "core/serialized.h"
#include "pg/planner/match.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace lss {

// A spatial call whose other arguments are evaluated once a scan, not once a row.
class BoundCall {
 public:
  explicit BoundCall(const SpatialCall& call) : call_(call) {}

  // Evaluates the arguments into the current memory context. Without a `node`, as when planning,
  // only constants can be had: false if there is another.
  bool bind(PlanState* node);

  const SpatialCall& call() const { return call_; }
  // Every call then gives NULL.
  bool has_null() const { return has_null_; }
  const Header& other() const { return other_; }
  double distance() const {
    return list_length(call_.arguments) > 2 ? DatumGetFloat8(values_[2]) : 0;
  }

  // Calls PostGIS with a row's geometry.
  NullableDatum invoke(NullableDatum geometry, PlanState* node);

 private:
  static constexpr int kMaxArguments = 4;

  SpatialCall call_;
  std::array<ExprState*, kMaxArguments> states_{};
  std::array<Datum, kMaxArguments> values_{};
  bool has_null_ = false;
  Header other_;
  FunctionCallInfo info_ = nullptr;
};

}  // namespace lss
