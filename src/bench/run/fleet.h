// The objects of an stdw scenario as the rows of a table, and the places to query them at.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "bench/contest/writes.h"
#include "stdw/generator.h"

namespace bench {

// In a space with an SRID, a unit of the scenario is a metre, and its world lies north-east of 10°
// E, 50° N.
class Fleet {
 public:
  static constexpr std::size_t kMaxObjects = 50000000;

  Fleet(const std::string& workload, const Space& space, std::size_t objects, std::uint64_t seed);

  // Of the objects that are in the table.
  [[nodiscard]] std::size_t size() const { return present_.size(); }
  [[nodiscard]] std::vector<Change> everybody() const;

  // Objects come up in scattered key order, and none comes up twice in one call.
  std::vector<Change> move(std::size_t count);
  // Reports that are a second older than their objects' latest.
  std::vector<Change> late_reports(std::size_t count);
  std::vector<Change> remove(std::size_t count);
  // Brings back removed objects, under new keys.
  std::vector<Change> add(std::size_t count);

  // In the scenario's units, as they were at the start.
  [[nodiscard]] double world_side() const;
  [[nodiscard]] double mean_side() const { return mean_side_; }
  [[nodiscard]] double largest_side() const { return largest_side_; }

  // Queries go where objects are. `share` is of the world's area or volume.
  Shape window(double share);
  Shape point_near_object();
  // In the units in which the space measures distances.
  [[nodiscard]] double ball_radius(double share) const;
  std::uint32_t some_id();

  template <typename T>
  void shuffle(std::vector<T>& values) {
    for (std::size_t i = values.size(); i > 1; --i) {
      std::swap(values[i - 1], values[random_.below(i)]);
    }
  }

 private:
  struct Row {
    stdw::ObjectId object;
    std::uint32_t key;
    std::uint32_t moves = 0;
  };

  [[nodiscard]] Change change(const Row& row) const;
  [[nodiscard]] Shape placed(Shape shape) const;
  [[nodiscard]] double scenario_radius(double share) const;
  stdw::Box some_box();

  Space space_;
  stdw::Generator generator_;
  stdw::Random random_;
  std::vector<Row> present_;
  std::size_t unmoved_ = 0;  // so many at the front of present_ are yet to move in this round
  std::vector<Row> removed_;
  std::uint32_t next_key_ = 0;
  double mean_side_ = 0;
  double largest_side_ = 0;
};

}  // namespace bench
