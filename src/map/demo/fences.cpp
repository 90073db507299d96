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

// The name and the geometry of each feature of a GeoJSON document.
constexpr const char* kFeatures = R"(
  SELECT (SELECT value FROM jsonb_each_text(nullif(f -> 'properties', 'null'))
          ORDER BY array_position('{name,title,label,zone,fence,id}', lower(key)), key LIMIT 1),
         (coalesce(nullif(f -> 'geometry', 'null'), f)
           || jsonb_strip_nulls(jsonb_build_object('crs', d -> 'crs')))::text
  FROM (SELECT $1::jsonb) s (d),
       jsonb_array_elements(coalesce(d -> 'features', jsonb_build_array(d))) f)";

// A geometry in the feed's SRID, and whether it reaches past any longitude and latitude.
constexpr const char* kParse = R"(
  SELECT g::text,
         (ST_XMin(g) < -360 OR ST_XMax(g) > 360 OR ST_YMin(g) < -90.001 OR ST_YMax(g) > 90.001)::text
  FROM (SELECT $1::text::geometry, $2::int) s (given, srid),
       ST_MakeValid(ST_CurveToLine(ST_Force2D(
         CASE WHEN 0 IN (ST_SRID(given), srid) THEN ST_SetSRID(given, srid)
              ELSE ST_Transform(given, srid) END))) g)";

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
  std::size_t offset = 0;  // of the first fence
  std::uint32_t line = 0;
  std::size_t geometry = 0;
  std::vector<std::string> header;  // empty if there is none
};

std::vector<std::string> split(std::string_view line, char delimiter) {
  std::vector<std::string> fields;
  try {
    stdw::feed::for_each_row(line, 1, delimiter, [&](const Row& row) {
      fields = row.fields;
      return false;
    });
  } catch (const stdw::FeedError&) {
    return {};  // a title may hold a stray quote
  }
  return fields;
}

// The first line of `text`, with the next ones for as long as a quoted field goes on.
std::string_view first_row(std::string_view text) {
  constexpr std::string_view kBeforeField = "\t;|, \"";
  bool is_quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\n' && !is_quoted) return text.substr(0, i);
    if (text[i] == '"')
      is_quoted =
          !is_quoted && (i == 0 || kBeforeField.find(text[i - 1]) != std::string_view::npos);
  }
  return text;
}

bool is_geometry_header(const std::string& field) {
  const std::string name = ' ' + stdw::feed::plain_name(field) + ' ';
  return std::string_view(" wkt ewkt geom geometry thegeom wkbgeometry geojson ").find(name) !=
         std::string_view::npos;
}

// The fences begin after a header that names a geometry, or else at the first row that has one.
// The delimiter is the one that leaves that whole, and gives the most fields.
Table find_table(std::string_view text) {
  std::string_view above;
  std::size_t offset = 0;
  for (std::uint32_t line = 1; line <= kMaxTitleLines && offset < text.size();) {
    const std::string_view row = first_row(text.substr(offset));
    const std::size_t end = std::min(offset + row.size() + 1, text.size());
    const std::uint32_t next_line = line + 1 + std::ranges::count(row, '\n');
    Table best;
    std::pair<bool, std::size_t> best_score;
    for (const char delimiter : {',', ';', '\t', '|'}) {
      const std::vector<std::string> fields = split(row, delimiter);
      auto found = std::ranges::find_if(fields, looks_like_geometry);
      const bool is_header = found == fields.end();
      if (is_header && fields.size() > 1) found = std::ranges::find_if(fields, is_geometry_header);
      if (found == fields.end()) continue;
      std::vector<std::string> header = is_header ? fields : split(above, delimiter);
      const bool is_whole = std::ranges::count(*found, '(') == std::ranges::count(*found, ')');
      const std::pair score(is_whole || header.size() > 1, fields.size() + header.size());
      if (score <= best_score) continue;
      best_score = score;
      best = {delimiter, is_header ? end : offset, is_header ? next_line : line,
              static_cast<std::size_t>(found - fields.begin()), std::move(header)};
    }
    if (best.delimiter != 0) return best;
    if (row.find_first_not_of(" \t,;|\"") != std::string_view::npos) above = row;
    offset = end;
    line = next_line;
  }
  throw stdw::Error(
      "no geometry was found; fences are GeoJSON, or CSV with rows such as: "
      "depot,\"POLYGON((0 0,9 0,9 9,0 0))\"");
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
  const bench::Result result = db.run_once(kFeatures, {text});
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
    const bench::Result result = db.run_once(kParse, {fence.geometry, std::to_string(srid)});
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
    if (written.empty()) throw stdw::Error("it has no fences");
    if (written.size() > kMaxFences)
      throw stdw::Error(
          fmt::format("it has more than {} fences; leave out those far from the feed", kMaxFences));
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
