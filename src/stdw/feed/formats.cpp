#include "stdw/feed/formats.h"

#include <fmt/core.h>

#include <algorithm>

#include "stdw/feed/feed.h"
#include "stdw/feed/text.h"

namespace stdw::feed {
namespace {

constexpr std::size_t kTellingBytes = 4096;

[[noreturn]] void refuse(std::string_view format, std::string_view remedy) {
  throw FeedError(fmt::format("this is {}, not CSV; {}", format, remedy));
}

std::string with_gdal(std::string_view layer) {
  return fmt::format("GDAL converts it: ogr2ogr -lco GEOMETRY=AS_XY feed.csv FILE{}", layer);
}

}  // namespace

void refuse_other_formats(std::string_view text) {
  std::string start = lower(trim(text).substr(0, kTellingBytes));
  // 0x1E begins each record of a JSON sequence.
  std::erase_if(start, [](char c) { return c == ' ' || c == '\n' || c == '\t' || c == '\x1E'; });
  const auto begins = [&](std::initializer_list<std::string_view> marks) {
    return std::ranges::any_of(marks, [&](std::string_view it) { return start.starts_with(it); });
  };
  const auto has = [&](std::string_view mark) { return start.find(mark) != std::string::npos; };
  constexpr std::string_view kExport = "export it with columns such as id,time,lon,lat";

  if (begins({"<?xml", "<gpx", "<kml", "<!"})) {
    if (has("<gpx")) {
      refuse("GPX", with_gdal(" track_points") + "; then give --id track_fid");
    }
    has("<kml") ? refuse("KML", with_gdal("")) : refuse("XML or HTML", kExport);
  }
  if (begins({"{\"", "[{"})) {
    has("\"type\":\"feature") || has("\"coordinates\":") ? refuse("GeoJSON", with_gdal(""))
                                                         : refuse("JSON", kExport);
  }
  if (begins({"$gp", "$gn", "!aivd"})) {
    refuse("NMEA", "decode its sentences, and " + std::string(kExport));
  }
}

}  // namespace stdw::feed
