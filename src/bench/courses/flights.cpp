#include "bench/courses/flights.h"

#include <cmath>
#include <numbers>
#include <unordered_map>

namespace bench {
namespace {

// Extended WKB of a LINESTRING M, in the machine's byte order.
std::string encode(const stdw::Course& course) {
  constexpr std::uint32_t kLineWithM = 0x40000002;
  std::string bytes(1, std::endian::native == std::endian::little ? '\1' : '\0');
  const auto put = [&](auto value) {
    bytes.append(std::bit_cast<std::array<char, sizeof value>>(value).data(), sizeof value);
  };
  put(kLineWithM);
  put(static_cast<std::uint32_t>(course.vertices.size()));
  for (const stdw::Vertex& vertex : course.vertices) {
    put(vertex.x);
    put(vertex.y);
    put(vertex.time);
  }
  return bytes;
}

}  // namespace

Flights::Flights(std::string name, const stdw::FlightPlan& plan, std::uint32_t geometry_oid)
    : name_(std::move(name)),
      plan_(plan),
      geometry_oid_(geometry_oid),
      flights_(plan),
      clock_(static_cast<std::int64_t>(plan.start)) {
  for (std::size_t done = 0; done < plan.objects; done += kRowsInInsert) {
    inserts_.push_back(
        statement(Verb::kInsert, take(std::min(kRowsInInsert, plan.objects - done))));
  }
}

double Flights::radius_for(int k) const {
  const double objects = k + 2.5 * std::sqrt(k);
  return plan_.universe * std::sqrt(objects / (std::numbers::pi * plan_.objects));
}

std::vector<stdw::Course> Flights::take(std::size_t count) {
  std::vector<stdw::Course> courses;
  while (courses.size() < count) {
    courses.push_back(flights_.next());
    clock_ = std::max(clock_, static_cast<std::int64_t>(courses.back().begins()));
  }
  return courses;
}

Write Flights::statement(Verb verb, std::span<const stdw::Course> courses) const {
  std::unordered_map<std::uint32_t, const stdw::Course*> latest;
  for (const stdw::Course& course : courses) {
    latest[course.object] = &course;
  }
  Write write{verb, true, {}, {}, {}};
  wire::Array ids(wire::kInt4Oid);
  wire::Array lines(geometry_oid_);
  for (const stdw::Course& course : courses) {
    if (latest[course.object] == &course) {
      write.changes.push_back({course.object, {}});
      ids.add(wire::int4(course.object));
      lines.add(encode(course));
    }
  }
  write.params = {ids.bytes(), lines.bytes()};
  return write;
}

std::vector<Write> Flights::next_moves(std::size_t rows, std::size_t batch) {
  std::vector<Write> writes;
  for (std::size_t done = 0; done < rows; done += batch) {
    writes.push_back(statement(Verb::kUpdate, take(std::min(batch, rows - done))));
  }
  return writes;
}

std::vector<Write> Flights::next_second() {
  std::vector<stdw::Course> courses;
  while (flights_.next_time() <= static_cast<double>(clock_)) {
    courses.push_back(flights_.next());
  }
  ++clock_;
  return courses.empty() ? std::vector<Write>() : std::vector{statement(Verb::kUpdate, courses)};
}

}  // namespace bench
