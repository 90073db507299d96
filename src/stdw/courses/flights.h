// The uniform workload of Iwerks, Maintenance of Spatial Queries on Continuously Moving Points
// (2004), section 5.5: points in a square, which now and then take a new velocity.
#pragma once

#include <queue>

#include "stdw/courses/course.h"
#include "stdw/random.h"

namespace stdw {

struct FlightPlan {
  std::uint32_t objects = 10000;
  std::uint64_t seed = 1;
  double universe = 1000;     // the side of the square
  double max_speed = 0.05;    // units a second
  int interval = 600;         // the mean of the seconds between two reports of an object
  double start = 1704067200;  // 2024-01-01
};

// An endless stream of courses in time order. Every object reports at the start, and later at
// whole seconds after it. A course lasts for two intervals, and the next one comes before it ends.
class Flights {
 public:
  // Throws Error for a plan whose courses would bounce more than about 100 times.
  explicit Flights(const FlightPlan& plan);

  [[nodiscard]] double next_time() const {
    return plan_.start + static_cast<double>(due_.top().first);
  }
  Course next();

 private:
  struct Flight {
    Random random;
    double x;  // at its next report
    double y;
  };
  using Due = std::pair<std::int64_t, std::uint32_t>;  // seconds after the start, and the object

  [[nodiscard]] std::int64_t draw_gap(Random& random, bool first) const;

  FlightPlan plan_;
  std::vector<Flight> flights_;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> due_;
};

}  // namespace stdw
