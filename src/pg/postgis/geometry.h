// From a geometry or geography datum to its header and box. A geography's box is in degrees.
#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "core/serialized.h"

namespace lss {

// A geometry as far as it has been read. Copies are made in the current memory context.
struct Geometry {
  Header header;
  bool whole = true;  // if not, only the header's fields may be used, not its body
};

// Of a toasted geometry with a stored box, reads only the first bytes.
Geometry peek_geometry(Datum datum);
Header read_geometry(Datum datum);
bool is_solid(Datum datum);
// See `srid_of_point`. False for a toasted value.
bool is_point_in(NullableDatum value, std::int32_t srid);
// A NULL reads as EMPTY.
Geometry peek_geometry(NullableDatum value);
// What a row's cell must hold: its header's box, or for a warped polygon a little more. Nothing if
// only the top cell will do; see `box_is_true` and `space_box`. `geometry` is what `peek_geometry`
// gave for the datum.
std::optional<Box> true_box(const Geometry& geometry, Datum datum);

// By their bytes as they lie: a value and its compressed form differ.
bool is_same_datum(NullableDatum a, NullableDatum b);

// Whether `key` is a right key for a row with this geometry.
bool key_covers(const Grid& grid, Key key, const Header& header);

// Raises the error for an argument whose SRID is not that of `what`.
void require_srid(std::int32_t given, std::int32_t wanted, const char* what);
// 0 if the type modifier leaves the SRID open.
std::int32_t typmod_srid(std::int32_t typmod);

// A polygon, or in three dimensions a polyhedral surface.
Datum box_to_geometry(const Box& box, int dims, std::int32_t srid);
// `type` is geometry or geography.
Datum parse_shape(char* text, Oid type);

}  // namespace lss
