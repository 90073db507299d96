// The workload `flights` as the traffic of a race: a move is a new course.
#pragma once

#include "bench/watch/traffic.h"
#include "stdw/courses/flights.h"

namespace bench {

class Flights final : public Traffic {
 public:
  Flights(std::string name, const stdw::FlightPlan& plan, std::uint32_t geometry_oid);

  [[nodiscard]] std::string name() const override { return name_; }
  [[nodiscard]] Space space() const override { return {.courses = true}; }
  [[nodiscard]] std::size_t size() const override { return plan_.objects; }
  [[nodiscard]] const stdw::FlightPlan& plan() const { return plan_; }

  // In seconds since 1970. Every course given so far has begun by then, and the latest of each
  // object lasts for at least another second.
  [[nodiscard]] std::int64_t clock() const { return clock_; }
  // The radius of a circle that holds `k` objects all but a few times in a hundred.
  [[nodiscard]] double radius_for(int k) const;

  [[nodiscard]] std::vector<Write> inserts() const override { return inserts_; }
  // Of two courses of one object in a statement, only the later is sent.
  std::vector<Write> next_moves(std::size_t rows, std::size_t batch) override;
  // The courses that are reported at the clock's time, in one statement or none. The clock then
  // goes on by a second.
  std::vector<Write> next_second();

 private:
  std::vector<stdw::Course> take(std::size_t count);
  [[nodiscard]] Write statement(Verb verb, std::span<const stdw::Course> courses) const;

  std::string name_;
  stdw::FlightPlan plan_;
  std::uint32_t geometry_oid_;
  stdw::Flights flights_;
  std::int64_t clock_;
  std::vector<Write> inserts_;
};

}  // namespace bench
