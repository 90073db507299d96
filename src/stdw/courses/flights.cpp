#include "stdw/courses/flights.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "stdw/error.h"
#include "stdw/precision.h"

namespace stdw {
namespace {

constexpr Precision kPlacePrecision(6);
constexpr Precision kBouncePrecision(5);  // of its time; a double tells these apart until 4000
constexpr double kMostCrossings = 50;

// One coordinate of an object that bounces between 0 and `side`. Bouncing keeps the objects
// uniform, which turning away from the sides would not.
struct Axis {
  double from;
  double speed;
  double side;

  [[nodiscard]] double after(double seconds) const {
    return kPlacePrecision.snap(std::abs(std::remainder(from + speed * seconds, 2 * side)));
  }

  void add_bounces(double seconds, std::vector<double>& times) const {
    for (double way = speed > 0 ? side - from : from; way < std::abs(speed) * seconds;
         way += side) {
      times.push_back(kBouncePrecision.snap(std::max(way, 0.0) / std::abs(speed)));
    }
  }
};

}  // namespace

Flights::Flights(const FlightPlan& plan) : plan_(plan) {
  if (plan.max_speed * 2 * plan.interval > kMostCrossings * plan.universe) {
    throw Error(
        "a course would cross the universe more than 50 times; lower --max-speed or --interval");
  }
  flights_.reserve(plan.objects);
  for (std::uint32_t object = 0; object < plan.objects; ++object) {
    Random random(plan.seed, object);
    const double x = random.uniform(0, plan.universe);
    const double y = random.uniform(0, plan.universe);
    flights_.push_back({random, x, y});
    due_.emplace(0, object);
  }
}

// Gaps are uniform. The first is what would be left of a gap under way, so that reports come at
// their steady rate from the first second.
std::int64_t Flights::draw_gap(Random& random, bool first) const {
  const double share = first ? 1 - std::sqrt(1 - random.uniform()) : random.uniform();
  return 1 + static_cast<std::int64_t>(share * (2 * plan_.interval - 1));
}

Course Flights::next() {
  const double now = next_time();
  const auto [second, object] = due_.top();
  due_.pop();
  Flight& flight = flights_[object];
  std::array<double, 2> way{};
  flight.random.direction(way);
  const double speed = flight.random.uniform(0, plan_.max_speed);
  const Axis x{flight.x, speed * way[0], plan_.universe};
  const Axis y{flight.y, speed * way[1], plan_.universe};

  const double horizon = 2.0 * plan_.interval;
  std::vector<double> times{0, horizon};
  x.add_bounces(horizon, times);
  y.add_bounces(horizon, times);
  std::ranges::sort(times);
  Course course{object, {}};
  for (const double time : times) {
    if (course.vertices.empty() || course.vertices.back().time < now + time) {
      course.vertices.push_back({x.after(time), y.after(time), now + time});
    }
  }

  const std::int64_t gap = draw_gap(flight.random, second == 0);
  flight.x = x.after(static_cast<double>(gap));
  flight.y = y.after(static_cast<double>(gap));
  due_.emplace(second + gap, object);
  return course;
}

}  // namespace stdw
