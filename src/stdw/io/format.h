#pragma once

#include <cstddef>
#include <string>

namespace stdw {

enum class Format {
  kTsv,  // the paper's: fields split by tabs, coordinates and lists by commas
  kCsv,  // a header, and a column for each coordinate
  kWkt,  // CSV with one column that PostGIS reads as a geometry
};

// The name of an axis in a CSV header: x, y and z, or with more dimensions x1, x2 and so on.
inline std::string axis_name(std::size_t axis, std::size_t dims) {
  return dims <= 3 ? std::string(1, "xyz"[axis]) : 'x' + std::to_string(axis + 1);
}

// A part of a CSV header, such as ",xmin,ymin".
inline std::string axis_columns(std::size_t dims, const std::string& suffix) {
  std::string columns;
  for (std::size_t axis = 0; axis < dims; ++axis) {
    columns += ',' + axis_name(axis, dims) + suffix;
  }
  return columns;
}

}  // namespace stdw
