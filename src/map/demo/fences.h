// Reads a file of fences: CSV with a column of geometries, or GeoJSON.
#pragma once

#include <string>
#include <vector>

#include "bench/db/connection.h"

namespace lssmap::demo {

struct Fence {
  std::string name;      // no other has it
  std::string geometry;  // as EWKB in hexadecimal
};

// PostGIS parses the geometries, and brings those that name an SRID into `srid`. Throws
// stdw::Error, with the line and the remedy.
std::vector<Fence> read_fences(bench::Connection& db, const std::string& path,
                               const std::string& encoding, int srid, bool degrees);

}  // namespace lssmap::demo
