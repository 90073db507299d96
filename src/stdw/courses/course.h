// A course says where an object will be: a line with a time at each vertex.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace stdw {

struct Vertex {
  double x = 0;
  double y = 0;
  double time = 0;  // seconds since 1970

  bool operator==(const Vertex&) const = default;
};

struct Course {
  std::uint32_t object = 0;      // from 0
  std::vector<Vertex> vertices;  // two or more, and their times increase strictly

  // When it is reported.
  [[nodiscard]] double begins() const { return vertices.front().time; }
};

using CourseSink = std::function<void(const Course&)>;

// Times are written with years of four digits: from 0001-01-01 to the end of 9999.
constexpr double kEarliestTime = -62135596800;
constexpr double kLatestTime = 253402300799;

}  // namespace stdw
