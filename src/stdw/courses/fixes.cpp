#include "stdw/courses/fixes.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/course/course.h"
#include "core/globe/target.h"
#include "stdw/courses/motion.h"
#include "stdw/error.h"
#include "stdw/feed/ais.h"
#include "stdw/feed/text.h"

namespace stdw {
namespace {

// As days in a spreadsheet.
constexpr double kYear1970 = 25569;
constexpr double kYear2100 = 73051;

bool fits_degrees(const FeedReport& report) {
  return std::abs(report.x) <= 360 && std::abs(report.y) <= 90;
}

bool in_degrees(const Feed& feed, const FixOptions& options) {
  if (options.coordinates != Coordinates::kDetect) {
    return options.coordinates == Coordinates::kDegrees;
  }
  if (feed.degrees || options.srid == lss::kWgs84Srid) {
    return true;
  }
  // Most geographic systems have a number from 4000 to 4999, but so have some projections.
  const bool open = !options.srid || *options.srid / 1000 == 4;
  if (open && std::ranges::all_of(feed.reports, fits_degrees)) {
    throw Error(fmt::format(
        "{} and {} could be longitude and latitude; give --coordinates degrees or planar",
        feed::shown(feed.columns.x), feed::shown(feed.columns.y)));
  }
  return false;
}

void check_times(const Feed& feed, TimeUnit unit) {
  if (feed.columns.time.empty()) {
    throw Error("courses need times; name their column with --time");
  }
  const FeedReport& first = feed.reports.front();
  if (unit == TimeUnit::kDetect && first.time >= kYear1970 &&
      feed.reports.back().time < kYear2100) {
    throw Error(fmt::format(
        "line {}: the time {} could be a spreadsheet's date; give --time-unit days or seconds",
        first.line, first.time));
  }
}

// A timestamp has whole microseconds, and the course is to begin at just that time. A spreadsheet
// keeps milliseconds.
double time_of(const FeedReport& report, TimeUnit unit) {
  const double time =
      unit == TimeUnit::kDays ? std::round((report.time - kYear1970) * 86400e3) / 1e3 : report.time;
  if (time < kEarliestTime || time > kLatestTime) {
    throw Error(fmt::format("the time {} is not in the years 1 to 9999", report.time));
  }
  const double seconds = std::floor(time);
  return lss::time_as_m(static_cast<std::int64_t>(seconds), std::llround((time - seconds) * 1e6));
}

Vertex vertex_of(const FeedReport& report, bool degrees, TimeUnit unit) {
  if (degrees && !fits_degrees(report)) {
    throw Error(fmt::format("({}, {}) is no longitude and latitude", report.x, report.y));
  }
  if (std::max(std::abs(report.x), std::abs(report.y)) > std::numeric_limits<float>::max()) {
    throw Error(fmt::format("({}, {}) is too far out for PostGIS", report.x, report.y));
  }
  return {degrees ? std::remainder(report.x, 360) : report.x, report.y, time_of(report, unit)};
}

}  // namespace

Fixes fixes_of(const Feed& feed, const FixOptions& options) {
  check_times(feed, options.time_unit);
  Fixes fixes;
  fixes.objects = feed.objects.size();
  fixes.degrees = in_degrees(feed, options);
  fixes.srid = options.srid.value_or(fixes.degrees ? lss::kWgs84Srid : 0);
  const bool ais = fixes.degrees && is_ais(feed, options);
  std::optional<MotionReader> motion;
  if (options.motion) {
    motion.emplace(feed, options, fixes.degrees);
  }

  fixes.notes = feed.notes;
  std::size_t broken = feed.skipped;
  std::size_t nowhere = 0;
  std::size_t repeated = 0;
  std::vector<std::optional<std::size_t>> latest(fixes.objects);  // places in fixes.all
  for (const FeedReport& report : feed.reports) {
    if (ais && (report.x == kNoAisLongitude || report.y == kNoAisLatitude)) {
      ++nowhere;
      continue;
    }
    Fix fix{report.object, report.line, {}};
    try {
      fix.at = vertex_of(report, fixes.degrees, options.time_unit);
      if (motion) {
        motion->read(report, fix);
      }
    } catch (const Error& error) {
      if (!options.skip_bad) {
        throw Error(
            fmt::format("line {}: {}; mend the row, or give --skip-bad", fix.line, error.what()));
      }
      ++broken;
      continue;
    }
    std::optional<std::size_t>& place = latest[fix.object];
    if (place && fixes.all[*place].at.time == fix.at.time) {
      fixes.all[*place] = fix;
      ++repeated;
    } else {
      place = fixes.all.size();
      fixes.all.push_back(fix);
    }
  }
  if (fixes.all.empty()) {
    throw Error("no report is left to make a course of");
  }

  if (motion) {
    motion->add_notes(fixes.notes);
  }
  for (const auto& [count, what] :
       {std::pair(broken, "broken rows"), std::pair(nowhere, "reports without a position"),
        std::pair(repeated, "reports for a later row with the same id and time")}) {
    if (count > 0) {
      fixes.notes.push_back(fmt::format("left out {} {}", count, what));
    }
  }
  return fixes;
}

}  // namespace stdw
