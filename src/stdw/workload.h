#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "stdw/grid_file.h"
#include "stdw/noise.h"
#include "stdw/roster.h"
#include "stdw/scenario.h"
#include "stdw/source.h"

namespace stdw {

struct Operation {
  // The values are the letters of the output.
  enum class Kind : char { kInsert = 'i', kUpdate = 'u', kDelete = 'd', kRange = 'r', kKnn = 'k' };

  Kind kind = Kind::kInsert;
  double time = 0;
  ObjectId id = 0;    // of an insert, update or delete
  Box box;            // the object's new box, a range query's window, or a kNN query's point
  std::size_t k = 0;  // of a kNN query
  // If the plan asks for answers. That of a range query is all in `must`, by id.
  Neighbours answer;
};

// The workload generator: start inserts, then loads, then end queries.
//
//   Generator generator(scenario);
//   Workload workload(generator, scenario);
//   for (Operation operation; workload.next(operation);) { ... }
//
// Choices of objects, noise, times and queries each have a random stream of their own, so adding
// queries or noise to a plan leaves its modifications as they were.
class Workload {
 public:
  // Takes `workload`, `objects` and `seed` from the scenario. `source` has made no object yet and
  // outlives the workload. Throws Error if the plan could not be carried out to its end.
  Workload(Source& source, const Scenario& scenario);

  // Returns false after the last operation.
  bool next(Operation& operation);

 private:
  // So many operations of one kind, one after another.
  struct Run {
    Operation::Kind kind;
    std::uint64_t count;
  };

  void begin_load(const std::vector<Run>& runs);
  bool begin_next_load();
  ObjectId choose_insert();
  void modify(Operation& operation);
  void query(Operation& operation);
  std::vector<double> query_point();

  Source& source_;
  WorkloadPlan plan_;
  Roster roster_;
  Random choices_;
  Random times_;
  Random queries_;
  SpatialNoise noise_;
  std::optional<GridFile> oracle_;

  std::uint64_t loads_ = 0;  // begun so far
  bool ended_ = false;       // the end queries have begun
  std::vector<Run> runs_;    // what is left of this load, last first
  double load_start_ = 0;
  double load_length_ = 0;
  std::uint64_t slots_ = 0;  // operations in this load
  std::uint64_t slot_ = 0;
};

}  // namespace stdw
