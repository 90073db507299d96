// Reads a CSV position feed as people save it: any usual encoding, delimiter, number and time form.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace stdw {

// A feed that is broken or ambiguous. The message names the line, the cause and the fix.
class FeedError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class DateOrder { kDetect, kDayFirst, kMonthFirst };
enum class DecimalMark { kDetect, kPoint, kComma };

// Header names, or numbers from 1. An empty one is found by its usual names; "none" leaves out any
// but x and y.
struct FeedColumns {
  std::string id;
  std::string time;
  std::string x;
  std::string y;
  std::string radius;
  std::string speed{};
  std::string course{};
};

struct FeedReport;

// Messages refer to these as --id, --time, --x, --y, --radius, --speed, --course, --encoding,
// --date-order, --decimal and --skip-bad.
struct FeedOptions {
  FeedColumns columns;
  std::string encoding;  // an iconv name; empty to detect
  DateOrder date_order = DateOrder::kDetect;
  DecimalMark decimal = DecimalMark::kDetect;
  bool skip_bad = false;  // count broken rows instead of stopping; ambiguity still stops
  bool motion = false;    // also read speed and course
  // AIS has codes for "not available". Such a position then breaks its row, and such a speed or
  // course is left out. Otherwise they are passed on as written.
  bool ais_codes = false;
  // May throw FeedError, which breaks the row.
  std::function<void(const FeedReport&)> check{};
};

struct FeedReport {
  std::uint32_t object = 0;  // index into Feed::objects
  std::uint32_t line = 0;    // in the file, from 1
  double time = 0;           // seconds since 1970 UTC, or the plain number in the file
  double x = 0;
  double y = 0;
  double radius = 0;
  std::optional<float> speed{};  // these two as written, in whatever unit
  std::optional<float> course{};
};

struct Feed {
  std::vector<std::string> objects;  // ids as written, in the order of their first report
  std::vector<FeedReport> reports;   // never empty; in time order, ties in file order
  FeedColumns columns;               // the headers that were used; empty where there is none
  std::size_t skipped = 0;           // broken rows, with skip_bad
  bool guessed_encoding = false;     // not Unicode, so ids and headers were read as Windows-1252
  bool degrees = false;              // x and y are called longitude and latitude
  std::vector<std::string> notes{};  // choices that the user should know of; no capital, no period

  [[nodiscard]] bool has_radius() const { return !columns.radius.empty(); }
  [[nodiscard]] bool has_motion() const {
    return !columns.speed.empty() || !columns.course.empty();
  }
};

// Both throw FeedError. The path "-" is standard input.
Feed parse_feed(std::string_view bytes, const FeedOptions& options = {});
Feed read_feed(const std::string& path, const FeedOptions& options = {});

}  // namespace stdw
