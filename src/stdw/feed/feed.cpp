#include "stdw/feed/feed.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <limits>
#include <memory>
#include <unordered_map>

#include "stdw/feed/ais.h"
#include "stdw/feed/datetime.h"
#include "stdw/feed/formats.h"
#include "stdw/feed/header.h"
#include "stdw/feed/number.h"
#include "stdw/feed/rows.h"
#include "stdw/feed/text.h"

namespace stdw {
namespace feed {
namespace {

// The whole file is held in memory, and line numbers have 32 bits.
constexpr std::size_t kMaxBytes = (std::size_t{1} << 32) - 2;

// Settles a convention that a single value may leave open, such as 01/02 or 1.234: the first value
// that has only one reading decides for the whole file.
class Vote {
 public:
  void add(std::optional<double> first, std::optional<double> second, std::uint32_t line,
           std::string_view value) {
    if (decided()) {
      return;
    }
    if (first.has_value() != second.has_value()) {
      first_wins_ = first.has_value();
      witness_ = fmt::format(" (going by {} on line {})", shown(value), line);
    } else if (first != second && doubt_.empty()) {
      doubt_ = fmt::format("line {}: {}", line, shown(value));
    }
  }

  [[nodiscard]] bool decided() const { return !witness_.empty(); }
  [[nodiscard]] bool ambiguous() const { return !decided() && !doubt_.empty(); }
  [[nodiscard]] bool first_wins() const { return first_wins_; }
  [[nodiscard]] const std::string& witness() const { return witness_; }
  [[nodiscard]] const std::string& doubt() const { return doubt_; }

 private:
  bool first_wins_ = true;
  std::string witness_;
  std::string doubt_;
};

// A spreadsheet shows a long id as 3.67E+08, and saves it so: many objects would become one.
bool is_rounded_id(std::string_view id) {
  return id.size() > 5 && is_digit(id[0]) && (id[1] == '.' || id[1] == ',') &&
         id.find("E+") != std::string_view::npos;
}

// How programs and people write that a value is not known.
bool is_unknown(std::string_view value) {
  constexpr std::array<std::string_view, 9> kWords{"",    "-",    "na",   "n/a", "#n/a",
                                                   "nan", "null", "none", "\\n"};
  return std::ranges::find(kWords, lower(value)) != kWords.end();
}

// Epochs come in seconds, milli-, micro- or nanoseconds; in seconds, 1e11 is the year 5138.
void scale_epochs(std::vector<FeedReport>& reports) {
  double largest = 0;
  for (const FeedReport& report : reports) {
    largest = std::max(largest, std::abs(report.time));
  }
  double unit = 1;
  while (largest / unit >= 1e11 && unit < 1e9) {
    unit *= 1000;
  }
  for (FeedReport& report : reports) {
    report.time /= unit;
  }
}

class Reader {
 public:
  Reader(std::string_view text, const FeedOptions& options)
      : options_(options), header_(find_header(text, options)), text_(text) {
    feed_.columns = {name(header_.id),    name(header_.time),   name(header_.x),
                     name(header_.y),     name(header_.radius), name(header_.speed),
                     name(header_.course)};
    feed_.degrees = header_.degrees;
    feed_.notes = header_.notes;
    ais_ = looks_like_ais(feed_.columns);
  }

  Feed read() {
    settle_conventions();
    for_each_report(text_, header_, [&](const Row& row) {
      try {
        add(row);
      } catch (const FeedError& error) {
        if (!options_.skip_bad) {
          throw FeedError(
              fmt::format("line {}: {}; mend the row, or give --skip-bad", row.line, error.what()));
        }
        ++feed_.skipped;
      }
    });
    if (feed_.reports.empty()) {
      throw FeedError(fmt::format("line {}: no {}reports follow{}", header_.row.line,
                                  feed_.skipped > 0 ? "readable " : "",
                                  header_.is_made_up ? "" : " the header"));
    }
    if (numeric_times_.value_or(false)) {
      scale_epochs(feed_.reports);
    }
    std::ranges::stable_sort(feed_.reports, {}, &FeedReport::time);
    number_objects();
    if (options_.columns.id.empty() && feed_.reports.size() > 1 &&
        feed_.reports.size() == feed_.objects.size()) {
      feed_.notes.push_back(fmt::format(
          "no object reports twice; if {} only numbers the rows, name the object's column with "
          "--id, or give --id none",
          shown(feed_.columns.id)));
    }
    return std::move(feed_);
  }

 private:
  static std::string_view field(const Row& row, std::optional<std::size_t> column) {
    return column && *column < row.fields.size() ? row.fields[*column] : std::string_view();
  }

  [[nodiscard]] std::string name(std::optional<std::size_t> column) const {
    return std::string(field(header_.row, column));
  }

  [[nodiscard]] std::string time_text(const Row& row) const {
    const std::string_view time = field(row, header_.time);
    const bool clock_only = time.find(':') <= 2;
    return header_.date && clock_only ? fmt::format("{} {}", field(row, header_.date), time)
                                      : std::string(time);
  }

  void settle_conventions() {
    bool any_comma = false;
    for_each_report(text_, header_, [&](const Row& row) {
      for (const auto column : {std::optional(header_.x), std::optional(header_.y), header_.radius,
                                header_.speed, header_.course}) {
        const std::string_view value = field(row, column);
        if (marks_.decided() || options_.decimal != DecimalMark::kDetect) {
          break;
        }
        any_comma = any_comma || value.find(',') != std::string_view::npos;
        auto point = parse_number(value, DecimalMark::kPoint);
        auto comma = parse_number(value, DecimalMark::kComma);
        if (header_.degrees && (column == header_.x || column == header_.y) && point != comma) {
          (value.find(',') != std::string_view::npos ? point : comma).reset();
        }
        marks_.add(point, comma, row.line, value);
      }
      if (!orders_.decided() && options_.date_order == DateOrder::kDetect) {
        const std::string time = time_text(row);
        orders_.add(parse_datetime(time, DateOrder::kDayFirst),
                    parse_datetime(time, DateOrder::kMonthFirst), row.line, time);
      }
    });
    if (marks_.ambiguous() && (any_comma || header_.delimiter == ';')) {
      throw FeedError(marks_.doubt() +
                      " could have decimals or thousands; give --decimal point or --decimal comma");
    }
    if (orders_.ambiguous()) {
      throw FeedError(orders_.doubt() +
                      " could have the day or the month first; give --date-order dmy or mdy");
    }
    if (options_.decimal == DecimalMark::kDetect) {
      options_.decimal = marks_.first_wins() ? DecimalMark::kPoint : DecimalMark::kComma;
    }
    if (options_.date_order == DateOrder::kDetect) {
      options_.date_order = orders_.first_wins() ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
    }
  }

  [[nodiscard]] std::string_view needed(const Row& row, std::size_t column) const {
    const std::string_view value = field(row, column);
    if (value.empty()) {
      throw FeedError(fmt::format("{} is missing", shown(name(column))));
    }
    return value;
  }

  [[nodiscard]] double number(const Row& row, std::size_t column, bool degrees) const {
    const std::string_view text = needed(row, column);
    if (const auto value = degrees ? parse_degrees(text) : parse_number(text, options_.decimal)) {
      return *value;
    }
    const bool other_mark = !degrees && (parse_number(text, DecimalMark::kPoint) ||
                                         parse_number(text, DecimalMark::kComma));
    throw FeedError(fmt::format(
        "{} is {}, which {}", shown(name(column)), shown(text),
        other_mark ? "has the wrong decimal mark" + marks_.witness() : "is not a number"));
  }

  // A speed or a course, which a report may lack.
  [[nodiscard]] std::optional<float> reading(const Row& row, std::optional<std::size_t> column,
                                             std::string_view flag) const {
    if (!column || is_unknown(field(row, column))) {
      return std::nullopt;
    }
    try {
      const double value = number(row, *column, false);
      if (std::abs(value) > std::numeric_limits<float>::max()) {
        throw FeedError(fmt::format("{} is {}, which is too large", shown(name(column)), value));
      }
      return static_cast<float>(value);
    } catch (const FeedError& error) {
      throw FeedError(fmt::format("{} (--{} none ignores the column)", error.what(), flag));
    }
  }

  double time(const Row& row) {
    if (!header_.time) {
      return row.line;
    }
    const std::string text = time_text(row);
    if (text.empty()) {
      throw FeedError(fmt::format("{} is missing", shown(name(header_.time))));
    }
    auto value = parse_number(text, options_.decimal);
    if (!value) {
      value = parse_number(text, options_.decimal == DecimalMark::kPoint ? DecimalMark::kComma
                                                                         : DecimalMark::kPoint);
    }
    const bool numeric = value.has_value();
    if (!numeric) {
      value = parse_datetime(text, options_.date_order);
    }
    if (!value) {
      const bool other_order = parse_datetime(text, DateOrder::kDayFirst) ||
                               parse_datetime(text, DateOrder::kMonthFirst);
      throw FeedError(fmt::format("{} is {}, which {}", shown(name(header_.time)), shown(text),
                                  other_order
                                      ? "has day and month the wrong way round" + orders_.witness()
                                      : "is not a time such as 2024-02-01 13:30:00 or an epoch"));
    }
    if (numeric_times_.value_or(numeric) != numeric) {
      throw FeedError(fmt::format("{} is {}, but the times above are {}", shown(name(header_.time)),
                                  shown(text), numeric ? "dates" : "plain numbers"));
    }
    numeric_times_ = numeric;
    return *value;
  }

  // No latitude is 91, but outside AIS a longitude may run to 360.
  void read_ais_codes(FeedReport& report) const {
    if (((ais_ || header_.degrees) && report.y == kNoAisLatitude) ||
        (ais_ && header_.degrees && report.x == kNoAisLongitude)) {
      throw FeedError(fmt::format("({} {}) is how AIS says that a position is not available",
                                  report.x, report.y));
    }
    if (ais_ && report.speed == static_cast<float>(kNoAisSpeed)) {
      report.speed.reset();
    }
    for (const double code : {kNoAisCourse, kNoAisHeading}) {
      if (ais_ && report.course == static_cast<float>(code)) {
        report.course.reset();
      }
    }
  }

  void add(const Row& row) {
    if (!header_.is_made_up && row.fields.size() > header_.row.fields.size()) {
      throw FeedError(fmt::format("{} fields under a header of {} (is a {} not in quotes?)",
                                  row.fields.size(), header_.row.fields.size(),
                                  header_.delimiter == ',' ? "comma" : "delimiter"));
    }
    const std::string_view id = header_.id ? needed(row, *header_.id) : "1";
    if (is_rounded_id(id)) {
      throw FeedError(fmt::format("the id {} was rounded by a spreadsheet", shown(id)));
    }
    FeedReport report;
    report.line = row.line;
    report.x = number(row, header_.x, header_.degrees);
    report.y = number(row, header_.y, header_.degrees);
    if (header_.radius && !field(row, header_.radius).empty()) {
      report.radius = number(row, *header_.radius, false);
      if (report.radius < 0) {
        throw FeedError(fmt::format("the radius {} is negative", report.radius));
      }
    }
    report.speed = reading(row, header_.speed, "speed");
    report.course = reading(row, header_.course, "course");
    if (options_.ais_codes) {
      read_ais_codes(report);
    }
    if (options_.check) {
      options_.check(report);
    }
    report.time = time(row);
    report.object = ids_.try_emplace(std::string(id), ids_.size()).first->second;
    feed_.reports.push_back(report);
  }

  // Numbers follow time, not the file, so that a reordered file gives the same feed.
  void number_objects() {
    std::vector<const std::string*> names(ids_.size());
    for (const auto& [id, number] : ids_) {
      names[number] = &id;
    }
    std::vector<std::uint32_t> numbers(names.size());
    for (FeedReport& report : feed_.reports) {
      if (const std::string*& id = names[report.object]; id != nullptr) {
        numbers[report.object] = static_cast<std::uint32_t>(feed_.objects.size());
        feed_.objects.push_back(*id);
        id = nullptr;
      }
      report.object = numbers[report.object];
    }
  }

  FeedOptions options_;
  Header header_;
  std::string_view text_;
  bool ais_ = false;
  Vote marks_;
  Vote orders_;
  std::optional<bool> numeric_times_;
  std::unordered_map<std::string, std::uint32_t> ids_;
  Feed feed_;
};

std::string read_bytes(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> opened(
      path == "-" ? nullptr : std::fopen(path.c_str(), "rb"), std::fclose);
  std::FILE* file = path == "-" ? stdin : opened.get();
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (file != nullptr && std::feof(file) == 0 && std::ferror(file) == 0) {
    bytes.append(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file));
    if (bytes.size() > kMaxBytes) {
      throw FeedError("a feed can have at most 4 GB; split it");
    }
  }
  if (file == nullptr || std::ferror(file) != 0) {
    throw FeedError(std::strerror(errno));
  }
  return bytes;
}

}  // namespace
}  // namespace feed

Feed parse_feed(std::string_view bytes, const FeedOptions& options) {
  const feed::Decoded decoded = feed::decode_noting_guess(bytes, options.encoding);
  feed::refuse_other_formats(decoded.text);
  Feed result = feed::Reader(decoded.text, options).read();
  result.guessed_encoding = decoded.guessed;
  return result;
}

Feed read_feed(const std::string& path, const FeedOptions& options) {
  try {
    return parse_feed(feed::read_bytes(path), options);
  } catch (const FeedError& error) {
    throw FeedError(fmt::format("{}: {}", path == "-" ? "standard input" : path, error.what()));
  }
}

}  // namespace stdw
