// Makes the reports of a feed fit for courses: settles what its numbers mean, and leaves out the
// reports that cannot be used.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "stdw/courses/course.h"
#include "stdw/feed/feed.h"

namespace stdw {

enum class Coordinates { kDetect, kDegrees, kPlanar };
// Of times that are plain numbers: since 1970, or since 1899-12-30 as spreadsheets count.
enum class TimeUnit { kDetect, kSeconds, kDays };
enum class SpeedUnit { kDetect, kPerSecond, kKilometresPerHour, kKnots, kMilesPerHour };

// Messages refer to these as --coordinates, --srid, --time-unit, --speed-unit, --ais and
// --skip-bad.
struct FixOptions {
  Coordinates coordinates = Coordinates::kDetect;
  std::optional<int> srid{};
  TimeUnit time_unit = TimeUnit::kDetect;
  SpeedUnit speed_unit = SpeedUnit::kDetect;
  std::optional<bool> ais{};  // whether the codes of ships' transponders apply; nothing to detect
  bool skip_bad = false;
  bool motion = false;  // the feed must have a speed and a course
};

struct Fix {
  std::uint32_t object = 0;
  std::uint32_t line = 0;
  Vertex at;           // a longitude is from -180 to 180, and the time in whole microseconds
  double speed = 0;    // units or metres a second; 0 unless both it and the heading are known
  double heading = 0;  // degrees clockwise from north
};

struct Fixes {
  std::vector<Fix> all;  // in time order; an object has one at a time
  std::size_t objects = 0;
  bool degrees = false;
  int srid = 0;
  std::vector<std::string> notes;  // for the user: what was assumed, and what was left out
};

// Throws Error, with the line and the remedy, for a bad value and for what the feed leaves open.
Fixes fixes_of(const Feed& feed, const FixOptions& options);

}  // namespace stdw
