#include "stdw/feed/header.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "stdw/feed/text.h"

namespace stdw::feed {
namespace {

constexpr std::uint32_t kMaxTitleLines = 100;
constexpr std::size_t kMaxHeaderBytes = 1 << 20;

struct Role {
  std::string_view flag;
  std::string_view usual;  // each name between spaces
  std::string_view other;  // tried when no usual name is there
  bool optional = false;   // may be given as "none"
};

constexpr Role kId{"id", " id mmsi ",
                   " objectid vehicleid vesselid shipid deviceid trackid assetid unitid icao24"
                   " icao imei vehicle device object callsign name "};
constexpr Role kTime{"time", " time timestamp basedatetime datetime ",
                     " t ts epoch unixtime timeutc utc isotime datetimeutc timestamputc"
                     " recordedat date ",
                     true};
constexpr Role kX{"x", " lon longitude lng long x ", " easting londeg locationlong "};
constexpr Role kY{"y", " lat latitude y ", " northing latdeg locationlat "};
constexpr Role kRadius{"radius", " radius ", "", true};
constexpr Role kSpeed{"speed", " speed sog ",
                      " speedoverground groundspeed velocity knots speedknots speedkn speedkmh "
                      "speedkph speedmph speedms ",
                      true};
constexpr Role kCourse{"course", " course cog ", " courseoverground heading bearing truetrack ",
                       true};
constexpr Role kDate{"time", " date ", ""};

template <typename Predicate>
std::vector<std::size_t> columns_where(const Row& row, Predicate predicate) {
  std::vector<std::size_t> result;
  for (std::size_t i = 0; i < row.fields.size(); ++i) {
    if (!row.fields[i].empty() && predicate(row.fields[i])) {
      result.push_back(i);
    }
  }
  return result;
}

std::vector<std::size_t> candidates(const Row& row, const Role& role, const std::string& given) {
  if (role.optional && given == "none") {
    return {};
  }
  if (!given.empty()) {
    const auto exact = columns_where(row, [&](const std::string& name) { return name == given; });
    return !exact.empty() ? exact : columns_where(row, [&](const std::string& name) {
      return plain_name(name) == plain_name(given);
    });
  }
  const auto listed_in = [&](std::string_view names) {
    return columns_where(row, [&](const std::string& name) {
      return names.find(' ' + plain_name(name) + ' ') != std::string_view::npos;
    });
  };
  const auto usual = listed_in(role.usual);
  return !usual.empty() ? usual : listed_in(role.other);
}

std::optional<std::size_t> find_column(const Row& row, const Role& role, const std::string& given) {
  const auto found = candidates(row, role, given);
  if (found.size() > 1) {
    const std::string& first = row.fields[found[0]];
    const std::string& second = row.fields[found[1]];
    throw FeedError(fmt::format(
        "line {}: both {} and {} could be the {} column; {}", row.line, shown(first), shown(second),
        role.flag, first == second ? "rename one" : fmt::format("choose with --{}", role.flag)));
  }
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

std::size_t need_column(const Row& row, const Role& role, const std::string& given) {
  if (const auto column = find_column(row, role, given)) {
    return *column;
  }
  const std::string header = shown(fmt::format("{}", fmt::join(row.fields, ", ")));
  if (!given.empty()) {
    throw FeedError(fmt::format("line {}: no column {} (from --{}) in the header {}", row.line,
                                shown(given), role.flag, header));
  }
  std::string usual(trim(role.usual));
  replace_all(usual, " ", ", ");
  throw FeedError(
      fmt::format("line {}: no {} column ({}) in the header {}; name it with --{}{}", row.line,
                  role.flag, usual, header, role.flag,
                  role.optional ? ", or give --time none to keep the file's order" : ""));
}

std::optional<std::size_t> optional_column(const Row& row, const Role& role,
                                           const std::string& given) {
  return given.empty() || given == "none" ? find_column(row, role, given)
                                          : need_column(row, role, given);
}

int roles_named(const Row& row, const FeedColumns& given) {
  const std::array found{candidates(row, kId, given.id), candidates(row, kTime, given.time),
                         candidates(row, kX, given.x), candidates(row, kY, given.y)};
  return static_cast<int>(std::ranges::count_if(found, [](const auto& f) { return !f.empty(); }));
}

Row split_line(std::string_view line, std::uint32_t number, char delimiter) {
  Row result;
  try {
    for_each_row(line, number, delimiter, [&](const Row& row) {
      result = row;
      return false;
    });
  } catch (const FeedError&) {
    return {};  // a title may hold a stray quote
  }
  return result;
}

// The first line, under any delimiter, that names the most of the columns we need.
Header likeliest_header(std::string_view text, const FeedColumns& given) {
  Header best;
  int best_score = -1;
  std::size_t offset = 0;
  for (std::uint32_t line = 1; line <= kMaxTitleLines && offset < text.size(); ++line) {
    const std::size_t end = std::min(text.find('\n', offset), text.size());
    for (const char delimiter : {',', ';', '\t', '|'}) {
      Row row =
          split_line(text.substr(offset, std::min(end - offset, kMaxHeaderBytes)), line, delimiter);
      const int score = 2 * roles_named(row, given) + (row.fields.size() >= 3 ? 1 : 0);
      if (!row.fields.empty() && score > best_score) {
        best_score = score;
        best.row = std::move(row);
        best.offset = offset;
        best.delimiter = delimiter;
      }
    }
    offset = end + 1;
  }
  if (best_score < 0) {
    throw FeedError("the file is empty; a feed needs a header such as id,time,lon,lat");
  }
  return best;
}

}  // namespace

std::string plain_name(std::string_view name) {
  std::string result;
  for (const char c : lower(name.substr(0, name.find_first_of("([")))) {
    if (is_digit(c) || is_lower(c) || static_cast<unsigned char>(c) >= 0x80) {
      result += c;
    }
  }
  return result;
}

Header find_header(std::string_view text, const FeedOptions& options) {
  const FeedColumns& given = options.columns;
  Header header = likeliest_header(text, given);
  const Row& row = header.row;
  header.id = need_column(row, kId, given.id);
  header.x = need_column(row, kX, given.x);
  header.y = need_column(row, kY, given.y);
  if (header.x == header.y) {
    throw FeedError(fmt::format("line {}: x and y are the same column, {}", row.line,
                                shown(row.fields[header.x])));
  }
  if (given.time != "none") {
    header.time = need_column(row, kTime, given.time);
    if (plain_name(row.fields[*header.time]) == "time") {
      header.date = find_column(row, kDate, "");
    }
  }
  header.radius = optional_column(row, kRadius, given.radius);
  if (options.motion) {
    header.speed = optional_column(row, kSpeed, given.speed);
    header.course = optional_column(row, kCourse, given.course);
  }
  header.degrees = plain_name(row.fields[header.y]).starts_with("lat");
  return header;
}

}  // namespace stdw::feed
