#include "stdw/feed/header.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <unordered_set>

#include "stdw/feed/headless.h"
#include "stdw/feed/text.h"

namespace stdw::feed {
namespace {

constexpr std::uint32_t kMaxTitleLines = 100;
constexpr std::size_t kMaxHeaderBytes = 1 << 20;

struct Role {
  std::string_view flag;
  std::string_view usual;      // each name between spaces
  std::string_view other;      // tried when no usual name is there
  std::string_view without{};  // what "none" does; empty if the column is needed
};

constexpr Role kId{"id", " id mmsi ",
                   " objectid vehicleid vesselid shipid deviceid trackid assetid unitid icao24"
                   " icao imei vehicle device object callsign name ",
                   "for a single object"};
// Many objects may share one of these, so its repeating values prove nothing.
constexpr std::string_view kLabels = " callsign name ";
constexpr Role kTime{"time", " time timestamp basedatetime datetime ",
                     " t ts epoch unixtime timeutc utc isotime datetimeutc timestamputc"
                     " recordedat date ",
                     "to keep the file's order"};
constexpr Role kX{"x", " lon longitude lng long x ", " easting londeg locationlong "};
constexpr Role kY{"y", " lat latitude y ", " northing latdeg locationlat "};
constexpr Role kRadius{"radius", " radius ", "", "to ignore it"};
constexpr Role kSpeed{"speed", " speed sog ",
                      " speedoverground groundspeed velocity knots speedknots speedkn speedkmh "
                      "speedkph speedmph speedms ",
                      "to ignore it"};
constexpr Role kCourse{"course", " course cog ", " courseoverground heading bearing truetrack ",
                       "to ignore it"};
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

bool is_listed(std::string_view name, std::string_view names) {
  return names.find(' ' + plain_name(name) + ' ') != std::string_view::npos;
}

std::vector<std::size_t> listed_in(const Row& row, std::string_view names) {
  return columns_where(row, [&](const std::string& name) { return is_listed(name, names); });
}

std::vector<std::size_t> candidates(const Row& row, const Role& role, const std::string& given) {
  if (!role.without.empty() && given == "none") {
    return {};
  }
  if (!given.empty()) {
    const auto exact = columns_where(row, [&](const std::string& name) { return name == given; });
    if (const auto number = column_number(given); number && exact.empty()) {
      return *number < row.fields.size() ? std::vector{*number} : exact;
    }
    return !exact.empty() ? exact : columns_where(row, [&](const std::string& name) {
      return plain_name(name) == plain_name(given);
    });
  }
  const auto usual = listed_in(row, role.usual);
  return !usual.empty() ? usual : listed_in(row, role.other);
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

std::size_t need_column(const Header& in, const Role& role, const std::string& given) {
  const Row& row = in.row;
  if (const auto column = find_column(row, role, given)) {
    return *column;
  }
  const std::string header = shown(fmt::format("{}", fmt::join(row.fields, ", ")));
  const std::string or_none =
      role.without.empty() ? "" : fmt::format(", or give --{} none {}", role.flag, role.without);
  if (column_number(given)) {
    throw FeedError(fmt::format("line {}: there are {} columns, and no column {} (from --{})",
                                row.line, row.fields.size(), given, role.flag));
  }
  if (in.is_made_up) {
    throw FeedError(
        fmt::format("the file has no header; give the number of the {0} column with --{0}{1}",
                    role.flag, or_none));
  }
  if (!given.empty()) {
    throw FeedError(fmt::format("line {}: no column {} (from --{}) in the header {}", row.line,
                                shown(given), role.flag, header));
  }
  std::string usual(trim(role.usual));
  replace_all(usual, " ", ", ");
  throw FeedError(fmt::format("line {}: no {} column ({}) in the header {}; name it with --{}{}",
                              row.line, role.flag, usual, header, role.flag, or_none));
}

std::optional<std::size_t> optional_column(const Header& header, const Role& role,
                                           const std::string& given) {
  return given.empty() || given == "none" ? find_column(header.row, role, given)
                                          : need_column(header, role, given);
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
  for (const char delimiter : kDelimiters) {
    for (Header& line : first_lines(text, delimiter)) {
      const int score = 2 * roles_named(line.row, given) + (line.row.fields.size() >= 3 ? 1 : 0);
      if (score > best_score || (score == best_score && line.row.line < best.row.line)) {
        best_score = score;
        best = std::move(line);
      }
    }
  }
  if (best_score < 0) {
    throw FeedError("the file is empty; a feed needs a header such as id,time,lon,lat");
  }
  if (candidates(best.row, kX, "").empty() && looks_like_report(best.row) &&
      (given.x.empty() || given.y.empty() || candidates(best.row, kX, given.x).empty())) {
    throw FeedError(fmt::format(
        "line {}: the file has no header; add one such as id,time,lon,lat, or give the columns by "
        "number, as in --id 1 --time 2 --x 3 --y 4",
        best.row.line));
  }
  return best;
}

Header locate_header(std::string_view text, const FeedColumns& given) {
  const auto x = column_number(given.x);
  const auto y = column_number(given.y);
  if (!x || !y) {
    return likeliest_header(text, given);
  }
  std::optional<Header> header = header_by_numbers(text, *x, *y);
  if (!header) {
    throw FeedError(fmt::format("no line has numbers in the columns {} and {} (from --x and --y)",
                                given.x, given.y));
  }
  if (header->is_made_up && !trim(text.substr(0, header->offset)).empty()) {
    header->notes.push_back(
        fmt::format("the lines above line {} were taken for a title", header->row.line));
  }
  return std::move(*header);
}

// An export of a table has a row number beside the object's id, and often calls it "id". Gives the
// header without the names of such columns.
Row without_row_numbers(std::string_view text, const Header& header) {
  constexpr double kMostlyDistinct = 0.9;  // joined files may have some rows twice
  const auto columns = columns_where(header.row, [](const std::string& name) {
    return (is_listed(name, kId.usual) || is_listed(name, kId.other)) && !is_listed(name, kLabels);
  });
  Row result = header.row;
  if (columns.size() < 2) {
    return result;
  }
  std::vector<std::unordered_set<std::size_t>> hashes(columns.size());
  std::vector<std::size_t> distinct(columns.size());
  double rows = 0;
  for_each_report(text, header, [&](const Row& row) {
    ++rows;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      // An empty field names no object, so it is no repetition.
      const bool empty = columns[i] >= row.fields.size() || row.fields[columns[i]].empty();
      if (empty || hashes[i].insert(std::hash<std::string>()(row.fields[columns[i]])).second) {
        ++distinct[i];
      }
    }
  });
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (static_cast<double>(distinct[i]) > kMostlyDistinct * rows &&
        distinct[i] > std::ranges::min(distinct)) {
      result.fields[columns[i]].clear();
    }
  }
  if (result.fields != header.row.fields) {
    for (const std::size_t label : listed_in(result, kLabels)) {
      result.fields[label].clear();
    }
  }
  return result;
}

void choose_id(std::string_view text, const std::string& given, Header& header) {
  const Row rest = given.empty() ? without_row_numbers(text, header) : header.row;
  if (rest.fields == header.row.fields) {
    header.id = need_column(header, kId, given);
    return;
  }
  header.id = find_column(rest, kId, "");
  for (const std::size_t other : candidates(header.row, kId, "")) {
    if (header.id && other != *header.id && !is_listed(header.row.fields[other], kLabels)) {
      header.notes.push_back(fmt::format("{} was taken for the id, since {} hardly repeats",
                                         shown(rest.fields[*header.id]),
                                         shown(header.row.fields[other])));
      return;
    }
  }
}

}  // namespace

std::vector<Header> first_lines(std::string_view text, char delimiter) {
  std::vector<Header> lines;
  std::size_t offset = 0;
  for (std::uint32_t line = 1; line <= kMaxTitleLines && offset < text.size(); ++line) {
    const std::size_t end = std::min(text.find('\n', offset), text.size());
    Row row =
        split_line(text.substr(offset, std::min(end - offset, kMaxHeaderBytes)), line, delimiter);
    if (!row.fields.empty()) {
      Header& header = lines.emplace_back();
      header.row = std::move(row);
      header.offset = offset;
      header.delimiter = delimiter;
    }
    offset = end + 1;
  }
  return lines;
}

void for_each_report(std::string_view text, const Header& header,
                     const std::function<void(const Row&)>& visit) {
  for_each_row(text.substr(header.offset), header.row.line, header.delimiter, [&](const Row& row) {
    const bool comment = (row.fields[0].starts_with('#') || row.fields[0] == "```") &&
                         row.fields.size() <= std::max(header.x, header.y);
    const bool is_header =
        !header.is_made_up && (row.line == header.row.line || row.fields == header.row.fields);
    if (!comment && !is_header) {
      visit(row);
    }
    return true;
  });
}

bool looks_like_ais(const FeedColumns& columns) {
  return plain_name(columns.id) == "mmsi" || plain_name(columns.course) == "cog";
}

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
  Header header = locate_header(text, given);
  const Row& row = header.row;
  header.x = need_column(header, kX, given.x);
  header.y = need_column(header, kY, given.y);
  if (header.x == header.y) {
    throw FeedError(fmt::format("line {}: x and y are the same column, {}", row.line,
                                shown(row.fields[header.x])));
  }
  if (given.id != "none") {
    choose_id(text, given.id, header);
  }
  if (given.time != "none") {
    header.time = need_column(header, kTime, given.time);
    if (plain_name(row.fields[*header.time]) == "time") {
      header.date = find_column(row, kDate, "");
    } else if (header.is_made_up && *header.time > 0) {
      header.date = *header.time - 1;  // read only if the time has no day
    }
  }
  header.radius = optional_column(header, kRadius, given.radius);
  if (options.motion) {
    header.speed = optional_column(header, kSpeed, given.speed);
    header.course = optional_column(header, kCourse, given.course);
  }
  header.degrees = plain_name(row.fields[header.y]).starts_with("lat");
  return header;
}

}  // namespace stdw::feed
