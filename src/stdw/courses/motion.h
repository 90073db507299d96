// What the speeds and courses of a feed mean: their unit, and their codes for "not available".
#pragma once

#include "stdw/courses/fixes.h"

namespace stdw {

// By the names of its columns, unless the options say.
bool is_ais(const Feed& feed, const FixOptions& options);

class MotionReader {
 public:
  // Throws Error if the feed lacks either column, or leaves the unit of speed open.
  MotionReader(const Feed& feed, const FixOptions& options, bool degrees);

  // Sets the speed and the heading. Throws Error for a value that cannot be one.
  void read(const FeedReport& report, Fix& fix);
  // On all that was read.
  void add_notes(std::vector<std::string>& notes) const;

 private:
  [[nodiscard]] std::optional<double> speed(double written) const;
  [[nodiscard]] std::optional<double> heading(double written);

  FeedColumns columns_;
  bool ais_;
  bool ais_detected_;
  bool unit_detected_;
  SpeedUnit unit_;
  bool signed_courses_;  // some are negative and not -1
  std::size_t overflowed_ = 0;
  std::size_t unknown_ = 0;
};

}  // namespace stdw
