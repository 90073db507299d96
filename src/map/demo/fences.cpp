#include "map/demo/fences.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "stdw/error.h"
#include "stdw/feed/header.h"
#include "stdw/feed/text.h"
#include "stdw/files.h"

namespace lssmap::demo {
namespace {

using stdw::feed::Row;

constexpr std::size_t kMaxBytes = 256 << 20;
constexpr std::size_t kMaxFences = 200'000;
constexpr std::uint32_t kMaxTitleLines = 100;

struct Written {
  std::string where;  // for messages
  std::string name;
  std::string geometry;
};

// WKT, EWKT, GeoJSON, or WKB in hexadecimal.
bool looks_like_geometry(const std::string& field) {
  constexpr std::size_t kShortestHex = 42;
  const std::string start = stdw::feed::lower(field.substr(0, 40));
  for (const char* word :
       {"polygon", "multi", "linestring", "point", "geometrycollection", "curvepolygon", "srid="}) {
    if (start.starts_with(word) &&
        (start.find('(') != std::string::npos || start.ends_with(" empty")))
      return true;
  }
  return (start.starts_with('{') && field.find("coordinates") != std::string::npos) ||
         (field.size() >= kShortestHex && start.starts_with("010") &&
          start.find_first_not_of("0123456789abcdef") == std::string::npos);
}

struct Table {
  char delimiter = 0;
  std::size_t offset = 0;  // of the first row with a geometry
  std::uint32_t line = 0;
  std::size_t geometry = 0;
  std::vector<std::string> header;  // empty if there is none
};

std::vector<std::string> split(std::string_view line, char delimiter) {
  std::vector<std::string> fields;
  // A quote that the line leaves open is closed for this look at it.
  const std::string whole =
      std::string(line) + (std::ranges::count(line, '"') % 2 == 1 ? "\"" : "");
  try {
    stdw::feed::for_each_row(whole, 1, delimiter, [&](const Row& row) {
      fields = row.fields;
      return false;
    });
  } catch (const stdw::FeedError&) {
    return {};
  }
  return fields;
}

// The first line with a geometry, under the delimiter that leaves it whole and gives most fields.
Table find_table(std::string_view text) {
  std::string_view above;
  std::size_t offset = 0;
  for (std::uint32_t line = 1; line <= kMaxTitleLines && offset < text.size(); ++line) {
    const std::string_view content = text.substr(offset, text.find('\n', offset) - offset);
    Table best;
    std::pair<bool, std::size_t> best_score;
    for (const char delimiter : {'\t', ';', '|', ','}) {
      const std::vector<std::string> fields = split(content, delimiter);
      const auto found = std::ranges::find_if(fields, looks_like_geometry);
      if (found == fields.end()) continue;
      std::vector<std::string> header = split(above, delimiter);
      const bool is_whole = std::ranges::count(*found, '(') == std::ranges::count(*found, ')');
      const std::pair score(is_whole || header.size() > 1, fields.size() + header.size());
      if (score <= best_score) continue;
      best_score = score;
      best = {delimiter, offset, line, static_cast<std::size_t>(found - fields.begin()),
              std::move(header)};
    }
    if (best.delimiter != 0) return best;
    if (content.find_first_not_of(" \t,;|\"") != std::string_view::npos) above = content;
    offset += content.size() + 1;
  }
  throw stdw::Error(
      "no geometry was found; fences are GeoJSON, or CSV with rows such as: depot,\"POLYGON((0 0,9 "
      "0,9 9,0 0))\"");
}

std::size_t name_column(const Table& table) {
  for (const char* usual : {"name", "title", "label", "zone", "fence", "id"}) {
    for (std::size_t i = 0; i < table.header.size(); ++i) {
      if (i != table.geometry && stdw::feed::plain_name(table.header[i]) == usual) return i;
    }
  }
  return table.geometry == 0 ? 1 : 0;
}

std::vector<Written> from_csv(std::string_view text) {
  const Table table = find_table(text);
  const std::size_t name = name_column(table);
  std::vector<Written> fences;
  stdw::feed::for_each_row(
      text.substr(table.offset), table.line, table.delimiter, [&](const Row& row) {
        const auto field = [&](std::size_t i) {
          return i < row.fields.size() ? row.fields[i] : "";
        };
        if (row.fields != table.header)
          fences.push_back({fmt::format("line {}", row.line), field(name), field(table.geometry)});
        return fences.size() <= kMaxFences;
      });
  return fences;
}

std::vector<Written> from_geojson(bench::Connection& db, const std::string& text) {
  const bench::Result result = db.run_once(
      "SELECT (SELECT value FROM jsonb_each_text(nullif(f -> 'properties', 'null'))"
      "        ORDER BY array_position('{name,title,label,zone,fence,id}', lower(key)), key LIMIT "
      "1),"
      "       (coalesce(nullif(f -> 'geometry', 'null'), f) || "
      "jsonb_strip_nulls(jsonb_build_object('crs', d -> 'crs')))::text"
      " FROM (SELECT $1::jsonb) s (d), jsonb_array_elements(coalesce(d -> 'features', "
      "jsonb_build_array(d))) f",
      {text});
  std::vector<Written> fences;
  for (int row = 0; row < result.rows(); ++row) {
    fences.push_back(
        {fmt::format("feature {}", row + 1), result.text(row, 0), result.text(row, 1)});
  }
  return fences;
}

std::string parsed(bench::Connection& db, const Written& fence, int srid, bool degrees) {
  const auto refuse = [&](std::string_view why) {
    return stdw::Error(
        fmt::format("{}: {} {}", fence.where, stdw::feed::shown(fence.geometry), why));
  };
  if (fence.geometry.empty())
    throw stdw::Error(fence.where + " has no geometry; add it, or remove the row");
  if (std::ranges::count(fence.geometry, '(') != std::ranges::count(fence.geometry, ')')) {
    throw refuse(
        "is cut short; put the geometry in double quotes, and mind that a spreadsheet's cell holds "
        "only 32,767 characters");
  }
  try {
    const bench::Result result = db.run_once(
        "SELECT g::text, (ST_XMin(g) < -360 OR ST_XMax(g) > 360 OR ST_YMin(g) < -90.001 OR "
        "ST_YMax(g) > 90.001)::text"
        " FROM (SELECT $1::text::geometry, $2::int) s (given, srid), "
        "ST_MakeValid(ST_CurveToLine(ST_Force2D("
        "  CASE WHEN 0 IN (ST_SRID(given), srid) THEN ST_SetSRID(given, srid) ELSE "
        "ST_Transform(given, srid) END))) g",
        {fence.geometry, std::to_string(srid)});
    if (degrees && result.value(0, 1) == "true") {
      throw refuse(
          "is not in longitude and latitude, as the feed is; put its SRID before it, as in "
          "SRID=3857;POLYGON(...)");
    }
    return result.text(0, 0);
  } catch (const bench::DatabaseError& error) {
    throw refuse(fmt::format("is no geometry that PostGIS can use ({})", error.summary));
  }
}

}  // namespace

std::vector<Fence> read_fences(bench::Connection& db, const std::string& path,
                               const std::string& encoding, int srid, bool degrees) {
  const std::string bytes = stdw::read_file(path, kMaxBytes);
  try {
    const std::string text = stdw::feed::decode(bytes, encoding);
    const std::size_t first = text.find_first_not_of(" \t\n");
    const std::vector<Written> written =
        first != std::string::npos && text[first] == '{' ? from_geojson(db, text) : from_csv(text);
    if (written.empty() || written.size() > kMaxFences)
      throw stdw::Error(fmt::format("there must be 1 to {} fences", kMaxFences));
    std::vector<Fence> fences;
    std::set<std::string> names;
    std::map<std::string, int> repeats;
    for (const Written& fence : written) {
      const std::string given = fence.name.empty() ? fence.where : fence.name;
      std::string name = given;
      while (!names.insert(name).second) name = fmt::format("{} ({})", given, ++repeats[given] + 1);
      fences.push_back({name, parsed(db, fence, srid, degrees)});
    }
    return fences;
  } catch (const bench::DatabaseError& error) {
    throw stdw::Error(fmt::format("{}: this is not GeoJSON: {}", path, error.summary));
  } catch (const bench::Interrupted&) {
    throw;
  } catch (const std::runtime_error& error) {
    throw stdw::Error(fmt::format("{}: {}", path, error.what()));
  }
}

}  // namespace lssmap::demo
