#include "pg/watch/run/oracle.h"

#include "pg/live/store/position_values.h"
#include "pg/postgis/geography.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/names.h"
#include "pg/postgis/reference_systems.h"

extern "C" {
#include "catalog/namespace.h"
#include "nodes/value.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"
}

namespace lss {
namespace {

using watch::Answer;
using watch::kA;
using watch::kB;
using watch::Space;

constexpr const char* kPostgis = "PostGIS";

}  // namespace

void PostgisOracle::look_up(Measures& measures, Oid type) {
  fmgr_info(postgis_function("st_intersects", {type, type}), &measures.intersects);
  fmgr_info(type == names().geometry_type
                ? postgis_function("st_dwithin", {type, type, FLOAT8OID})
                : postgis_function("st_dwithin", {type, type, FLOAT8OID, BOOLOID}),
            &measures.within);
  List* name = list_make2(makeString(get_namespace_name(names().postgis_schema)),
                          makeString(pstrdup("<->")));
  fmgr_info(get_opcode(OpernameGetOprid(name, type, type)), &measures.distance);
}

PostgisOracle::PostgisOracle(const Definition& definition)
    : definition_(definition),
      chooser_(definition),
      key_type_(widest_id_type(getBaseType(definition.sides[kB].key->vartype))) {
  const Names known = names();
  std::array<std::int32_t, 2> typmods{};
  for (const watch::Side side : {kA, kB}) {
    const Var& shape = *definition.sides[side].shape;
    typmods[side] = shape.vartypmod;
    is_geography_[side] =
        getBaseTypeAndTypmod(shape.vartype, &typmods[side]) == known.geography_type;
  }
  for (const std::int32_t typmod : typmods) {
    if (typmod_srid(typmod) == 0) continue;
    if (srid_ && *srid_ != typmod_srid(typmod)) mixed_srids_ = {*srid_, typmod_srid(typmod)};
    srid_ = typmod_srid(typmod);
  }
  is_srid_declared_ = srid_.has_value();
  look_up(plane_, known.geometry_type);
  look_up(globe_, known.geography_type);
  fmgr_info(postgis_function("geography", {known.geometry_type}), &to_geography_);
  fmgr_info(postgis_function("geometry", {known.geography_type}), &to_geometry_);
  fmgr_info(postgis_function("st_makeline", {known.geometry_type, known.geometry_type}),
            &make_line_);
  fmgr_info(postgis_function("st_isvalidreason", {known.geometry_type}), &validity_);
}

std::int32_t PostgisOracle::compared_srid(std::int32_t srid) const {
  return srid_on(is_geography_[kA] || is_geography_[kB] ? Surface::kCast : Surface::kPlane, srid);
}

// Geometries in degrees that only have to meet do so as ST_Intersects has it, in the plane.
Space PostgisOracle::find_space(std::int32_t srid) const {
  const bool has_geography = is_geography_[kA] || is_geography_[kB];
  if (!has_geography && !is_geographic(srid)) return {};
  const watch::Rule& rule = definition_.rule;
  const bool only_meets = !has_geography && rule.neighbours == 0 && rule.distance == 0;
  return {only_meets ? Space::Kind::kDegrees : Space::Kind::kGlobe, spheroid_of(srid)};
}

// Boyer and Moore's vote: an SRID that most rows have is the one that is left.
void PostgisOracle::count_srid(const FieldValue& shape) {
  if (is_srid_declared_ || !shape) return;
  const Header header = read_header(*shape);
  if (header.extent == Header::Extent::kEmpty) return;
  const std::int32_t srid = compared_srid(header.srid);
  if (srid_lead_ == 0) srid_ = srid;
  srid_lead_ += srid_ == srid ? 1 : -1;
}

Answer<Space> PostgisOracle::space_of(watch::Side /*side*/, std::int32_t given) {
  const std::int32_t srid = compared_srid(given);
  if (!srid_) srid_ = srid;
  if (srid != *srid_) {
    if (!mixed_srids_) mixed_srids_ = {*srid_, srid};
    std::array<char, 80> text{};
    snprintf(text.data(), text.size(), "its SRID is %d, and the watch's is %d", srid, *srid_);
    return {{}, shield_.trouble(text.data())};
  }
  const watch::Trouble trouble =
      space_ ? 0 : shield_.run(kPostgis, [&] { space_ = find_space(srid); });
  return {space_.value_or(Space()), trouble};
}

Answer<std::optional<std::uint32_t>> PostgisOracle::group_of(watch::Side side,
                                                             const watch::Rows& rows,
                                                             watch::RowNumber row) {
  Answer<std::optional<std::uint32_t>> answer;
  answer.trouble = shield_.run(side == kA ? "a_where" : "b_where",
                               [&] { answer.value = chooser_.group_of(side, rows, row); });
  return answer;
}

// PostGIS has no notion of a valid geography.
watch::Trouble PostgisOracle::check_validity(watch::Side side, Bytes shape) {
  if (is_geography_[side]) return 0;
  const char* complaint = nullptr;
  const watch::Trouble trouble = shield_.run(kPostgis, [&] {
    const char* reason = TextDatumGetCString(FunctionCall1(&validity_, geometry_of(shape)));
    if (strcmp(reason, "Valid Geometry") == 0) return;
    complaint = psprintf("its polygon is invalid (%s)", pnstrdup(reason, strcspn(reason, "[")));
  });
  return complaint != nullptr ? shield_.trouble(complaint) : trouble;
}

bool PostgisOracle::is_on_globe(double distance) const {
  const Space::Kind kind = space_.value_or(Space()).kind;
  return kind == Space::Kind::kGlobe || (kind == Space::Kind::kDegrees && distance > 0);
}

Datum PostgisOracle::as_compared(Datum shape, bool is_geography, bool on_globe) {
  return on_globe && !is_geography ? FunctionCall1(&to_geography_, shape) : shape;
}

Answer<std::optional<Box>> PostgisOracle::geocentric_box(watch::Side side, Bytes shape) {
  Answer<std::optional<Box>> answer;
  answer.trouble = shield_.run(kPostgis, [&] {
    const char* geography =
        DatumGetPointer(as_compared(geometry_of(shape), is_geography_[side], true));
    const Header header = read_header({VARDATA_ANY(geography), VARSIZE_ANY_EXHDR(geography)});
    if (box_is_true(header)) answer.value = lss::geocentric_box(header);
  });
  return answer;
}

bool PostgisOracle::meets(Datum a, bool a_is_geography, Bytes b, double distance) {
  const bool on_globe = is_on_globe(distance);
  const Datum first = as_compared(a, a_is_geography, on_globe);
  const Datum second = as_compared(geometry_of(b), is_geography_[kB], on_globe);
  Measures& measures = on_globe ? globe_ : plane_;
  if (distance == 0) return DatumGetBool(FunctionCall2(&measures.intersects, first, second));
  const Datum limit = Float8GetDatum(distance);
  return DatumGetBool(
      on_globe ? FunctionCall4(&measures.within, first, second, limit, BoolGetDatum(true))
               : FunctionCall3(&measures.within, first, second, limit));
}

Answer<bool> PostgisOracle::within(Bytes a, Bytes b, double distance) {
  Answer<bool> answer;
  answer.trouble = shield_.run(
      kPostgis, [&] { answer.value = meets(geometry_of(a), is_geography_[kA], b, distance); });
  return answer;
}

Answer<bool> PostgisOracle::passes(Bytes from, Bytes to, Bytes b, double distance) {
  Answer<bool> answer;
  answer.trouble = shield_.run(kPostgis, [&] {
    const auto end = [&](Bytes point) {
      return is_geography_[kA] ? FunctionCall1(&to_geometry_, geometry_of(point))
                               : geometry_of(point);
    };
    answer.value = meets(FunctionCall2(&make_line_, end(from), end(to)), false, b, distance);
  });
  return answer;
}

Answer<double> PostgisOracle::distance(Bytes a, Bytes b) {
  Answer<double> answer;
  answer.trouble = shield_.run(kPostgis, [&] {
    const bool on_globe = is_on_globe(0);
    answer.value =
        DatumGetFloat8(FunctionCall2(&(on_globe ? globe_ : plane_).distance,
                                     as_compared(geometry_of(a), is_geography_[kA], on_globe),
                                     as_compared(geometry_of(b), is_geography_[kB], on_globe)));
  });
  return answer;
}

bool PostgisOracle::precedes(Bytes key, Bytes other_key) {
  if (key_type_ == INT8OID) return RowId(key, INT8OID) < RowId(other_key, INT8OID);
  if (key_type_ == UUIDOID)
    return std::string_view(key.data(), key.size()) <
           std::string_view(other_key.data(), other_key.size());
  return varstr_cmp(key.data(), static_cast<int>(key.size()), other_key.data(),
                    static_cast<int>(other_key.size()), definition_.sides[kB].key->varcollid) < 0;
}

}  // namespace lss
