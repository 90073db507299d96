#include "stdw/courses/motion.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "stdw/error.h"
#include "stdw/feed/ais.h"
#include "stdw/feed/header.h"
#include "stdw/feed/text.h"

namespace stdw {
namespace {

// AIS sends a course as 12 bits of tenths of a degree. Some archives have read them as signed,
// which takes 409.6 from every course of 204.8 or more.
constexpr double kOverflow = 409.6;
constexpr double kLeastOverflowed = -204.8;
constexpr double kMostOverflowed = -49.6;
// "Not available", on phones.
constexpr double kNoReading = -1;

struct Unit {
  const char* name;
  double metres_per_second;
  std::string_view spellings;  // each between spaces
};

// In the order of SpeedUnit, after kDetect.
constexpr std::array<Unit, 4> kUnits{{{"m/s", 1, " ms mps ms1 "},
                                      {"km/h", 1 / 3.6, " kmh kph kmph kmh1 "},
                                      {"knots", 1852.0 / 3600, " knots knot kn kt kts "},
                                      {"mph", 0.44704, " mph "}}};

const Unit& unit_of(SpeedUnit unit) { return kUnits.at(static_cast<std::size_t>(unit) - 1); }

// What a header such as "speed_kmh", "Speed (m/s)" or "SOG" says. kDetect if nothing.
SpeedUnit unit_named_in(const std::string& header) {
  const std::size_t bracket = header.find_first_of("([");
  std::string word =
      feed::plain_name(bracket == std::string::npos ? header : header.substr(bracket + 1));
  for (const char* quantity : {"groundspeed", "speed", "velocity", "sog"}) {
    feed::replace_all(word, quantity, "");
  }
  for (std::size_t i = 0; i < kUnits.size(); ++i) {
    if (kUnits[i].spellings.find(' ' + word + ' ') != std::string_view::npos) {
      return static_cast<SpeedUnit>(i + 1);
    }
  }
  const bool bare_sog = bracket == std::string::npos && feed::plain_name(header) == "sog";
  return bare_sog ? SpeedUnit::kKnots : SpeedUnit::kDetect;
}

// The feed keeps 0.1 as a float. This gives the double 0.1, not 0.100000001.
double as_written(float value) {
  std::array<char, 32> text{};
  double result = 0;
  std::from_chars(text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr,
                  result);
  return result;
}

}  // namespace

bool is_ais(const Feed& feed, const FixOptions& options) {
  return options.ais.value_or(feed::looks_like_ais(feed.columns));
}

MotionReader::MotionReader(const Feed& feed, const FixOptions& options, bool degrees)
    : columns_(feed.columns),
      ais_(is_ais(feed, options)),
      ais_detected_(!options.ais),
      unit_detected_(options.speed_unit == SpeedUnit::kDetect),
      unit_(unit_detected_ ? unit_named_in(columns_.speed) : options.speed_unit),
      signed_courses_(std::ranges::any_of(feed.reports, [](const FeedReport& report) {
        return report.course.value_or(0) < 0 && report.course != kNoReading;
      })) {
  if (columns_.speed.empty() || columns_.course.empty()) {
    throw Error(fmt::format(
        "the feed has no {0} column; name it with --{0}, or make courses of the positions alone"
        " with --simplify",
        columns_.speed.empty() ? "speed" : "course"));
  }
  if (unit_ == SpeedUnit::kDetect && degrees) {
    throw Error(
        fmt::format("the unit of {} is not known; give --speed-unit m/s, km/h, knots or mph",
                    feed::shown(columns_.speed)));
  }
}

std::optional<double> MotionReader::speed(double written) const {
  if (written == kNoReading || (ais_ && written == kNoAisSpeed)) {
    return std::nullopt;
  }
  if (written < 0) {
    throw Error(fmt::format("{} is {}, which is negative", feed::shown(columns_.speed), written));
  }
  return unit_ == SpeedUnit::kDetect ? written : written * unit_of(unit_).metres_per_second;
}

std::optional<double> MotionReader::heading(double written) {
  if (written == kNoReading && !signed_courses_) {
    return std::nullopt;
  }
  double value = written;
  if (ais_ && written >= kLeastOverflowed && written <= kMostOverflowed) {
    value = written == kMostOverflowed ? kNoAisCourse : written + kOverflow;
    ++overflowed_;
  }
  if (ais_ && (value == kNoAisCourse || value == kNoAisHeading)) {
    return std::nullopt;
  }
  // Below -180 it may be an overflow, unless the user has ruled that out.
  const double least = ais_ ? 0 : ais_detected_ ? -180 : -360;
  if (value < least || value > 360) {
    throw Error(fmt::format("{} is {}, which is no course {}", feed::shown(columns_.course),
                            written,
                            ais_ ? "in AIS (if courses run from -180 to 180, give --no-ais)"
                                 : "in degrees (if the feed is from AIS, give --ais)"));
  }
  return value;
}

void MotionReader::read(const FeedReport& report, Fix& fix) {
  const auto pace = report.speed ? speed(as_written(*report.speed)) : std::nullopt;
  const auto way = report.course ? heading(as_written(*report.course)) : std::nullopt;
  if (pace && way) {
    fix.speed = *pace;
    fix.heading = *way;
  } else {
    ++unknown_;
  }
}

void MotionReader::add_notes(std::vector<std::string>& notes) const {
  if (unit_detected_) {
    notes.push_back(fmt::format(
        "read {} as {}", feed::shown(columns_.speed),
        unit_ == SpeedUnit::kDetect ? "units of x and y a second" : unit_of(unit_).name));
  }
  if (overflowed_ > 0) {
    notes.push_back(fmt::format("added 409.6 to {} negative values of {}, as AIS needs",
                                overflowed_, feed::shown(columns_.course)));
  }
  if (unknown_ > 0) {
    notes.push_back(fmt::format("{} reports lack a speed or a course, and stand still", unknown_));
  }
}

}  // namespace stdw
