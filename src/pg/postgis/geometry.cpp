#include "pg/postgis/geometry.h"

#include "core/globe/sphere.h"
#include "core/space.h"
#include "pg/postgis/names.h"

extern "C" {
#include "lib/stringinfo.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

Bytes payload(const varlena* value) { return {VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)}; }

Header parse(Bytes bytes) {
  Header header = read_header(bytes);
  if (header.geodetic) box_in_degrees(header);
  return header;
}

void append_ring(StringInfo out, const Box& box, int dims, int across, double at) {
  const int u = (across + 1) % 3;
  const int v = (across + 2) % 3;
  for (int corner = 0; corner <= 4; ++corner) {
    Point point{};
    point[across] = at;
    point[u] = corner == 2 || corner == 3 ? box.hi[u] : box.lo[u];
    point[v] = corner == 1 || corner == 2 ? box.hi[v] : box.lo[v];
    appendStringInfoString(out, corner == 0 ? "((" : ",");
    for (int a = 0; a < dims; ++a) appendStringInfo(out, " %.17g", point[a]);
  }
  appendStringInfoString(out, "))");
}

}  // namespace

Geometry peek_geometry(Datum datum) {
  auto* value = reinterpret_cast<varlena*>(DatumGetPointer(datum));
  if (!VARATT_IS_EXTERNAL(value) && !VARATT_IS_COMPRESSED(value)) return {parse(payload(value))};
  const Bytes start = payload(pg_detoast_datum_slice(value, 0, kHeaderBytes));
  if (stores_box(start)) return {parse(start), false};
  return {read_geometry(datum)};
}

Header read_geometry(Datum datum) { return parse(payload(PG_DETOAST_DATUM_PACKED(datum))); }

bool is_solid(Datum datum) { return is_solid(payload(PG_DETOAST_DATUM_PACKED(datum))); }

bool is_point_in(NullableDatum value, std::int32_t srid) {
  const auto* point = reinterpret_cast<const varlena*>(DatumGetPointer(value.value));
  return !value.isnull && !VARATT_IS_EXTERNAL(point) && !VARATT_IS_COMPRESSED(point) &&
         srid_of_point(payload(point)) == srid;
}

Geometry peek_geometry(NullableDatum value) {
  if (!value.isnull) return peek_geometry(value.value);
  Geometry null;
  null.header.extent = Header::Extent::kEmpty;
  return null;
}

std::optional<Box> true_box(const Geometry& geometry, Datum datum) {
  if (!geometry.whole) return true_box({read_geometry(datum)}, datum);
  return box_is_true(geometry.header) ? space_box(geometry.header) : std::nullopt;
}

bool is_same_datum(NullableDatum a, NullableDatum b) {
  return a.isnull == b.isnull && (a.isnull || datumIsEqual(a.value, b.value, false, -1));
}

bool key_covers(const Grid& grid, Key key, const Header& header) {
  if (header.boxed()) {
    if (grid.covers(key, header.box)) return true;
    const std::optional<Layer> layer = header.geodetic ? grid.layer_of(key) : std::nullopt;
    return layer && holds_geography(layer->cell(key), header);
  }
  return key == grid.top() || (key == grid.nowhere() && header.extent == Header::Extent::kEmpty);
}

void require_srid(std::int32_t given, std::int32_t wanted, const char* what) {
  if (given == wanted) return;
  ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
          errmsg("mixed SRIDs: the argument has SRID %d, but %s has SRID %d", given, what, wanted),
          errhint("Convert the argument with ST_Transform, or label it with ST_SetSRID."));
}

std::int32_t typmod_srid(std::int32_t typmod) { return typmod < 0 ? 0 : (typmod >> 8) & 0xFFFFF; }

Datum box_to_geometry(const Box& box, int dims, std::int32_t srid) {
  StringInfoData text;
  initStringInfo(&text);
  appendStringInfo(&text, "SRID=%d;", srid);
  if (dims == 2 || !box.bounded(2)) {
    appendStringInfoString(&text, "POLYGON");
    append_ring(&text, box, 2, 2, 0);
  } else {
    for (int face = 0; face < 6; ++face) {
      appendStringInfoString(&text, face == 0 ? "POLYHEDRALSURFACE Z(" : ",");
      append_ring(&text, box, 3, face / 2, face % 2 == 0 ? box.lo[face / 2] : box.hi[face / 2]);
    }
    appendStringInfoChar(&text, ')');
  }
  return parse_shape(text.data, names().geometry_type);
}

Datum parse_shape(char* text, Oid type) {
  Oid input = InvalidOid;
  Oid io_param = InvalidOid;
  getTypeInputInfo(type, &input, &io_param);
  return OidInputFunctionCall(input, text, io_param, -1);
}

}  // namespace lss
