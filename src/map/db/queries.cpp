#include "map/db/queries.h"

#include <fmt/core.h>

#include <cmath>

#include "map/json.h"

namespace lssmap {
namespace {

bool has_only_points(const SpatialColumn& column) {
  return column.has_one_type && column.type.starts_with("POINT");
}

bool may_have_arcs(const SpatialColumn& column) {
  const auto has = [&](const char* word) { return column.type.find(word) != std::string::npos; };
  return !column.is_geography &&
         (!column.has_one_type || has("CURVE") || has("CIRCULAR") || has("MULTISURFACE"));
}

Box box_at(const Result& result, int first) {
  return {float8_at(result, 0, first), float8_at(result, 0, first + 1),
          float8_at(result, 0, first + 2), float8_at(result, 0, first + 3)};
}

}  // namespace

LayerQueries::LayerQueries(Pool& pool, const Catalog& catalog, const Layer& layer, int frame)
    : pool_(pool), gis_(catalog.postgis_sql), layer_(layer), frame_(frame) {}

// Each kind of statement of each layer is a topic of its own.
Result LayerQueries::read(const char* kind, Query query) const {
  query.topic = fmt::format("{} {}", kind, layer_.id);
  return pool_.read(query);
}

// A row without a key is known by its content.
std::string LayerQueries::key(const std::string& alias) const {
  std::string list;
  for (const std::string& column : layer_.key_sql.empty() ? layer_.columns_sql : layer_.key_sql) {
    json::append_item(list, alias + '.' + column);
  }
  return layer_.key_sql.size() == 1 ? list + "::text"
         : layer_.key_sql.empty()   ? fmt::format("md5(ROW({})::text)", list)
                                    : fmt::format("ROW({})::text", list);
}

std::string LayerQueries::geometry(const SpatialColumn& column, const std::string& alias) const {
  return fmt::format("{}.{}::{}.geometry", alias, column.sql, gis_);
}

// One point for a row of a watch's side, in the side's SRID.
std::string LayerQueries::place(const Layer& side, const std::string& alias,
                                const std::string& time) const {
  const std::string whole = geometry(side.column, alias);
  if (has_only_points(side.column)) return whole;
  if (!side.column.is_course) return fmt::format("{}.ST_Centroid({})", gis_, whole);
  return fmt::format(
      "CASE WHEN {0}.ST_GeometryType({1}) = 'ST_LineString' AND {0}.ST_M({0}.ST_EndPoint({1})) >"
      " extract(epoch FROM {2}) THEN lss.position_at({1}, {2}) ELSE {0}.ST_EndPoint({1}) END",
      gis_, whole, time);
}

// What has no known SRID is drawn as it is, and so is everything in the frame 0. What is not
// finite, or is far off the earth, becomes empty: PROJ would fail the whole statement for it.
std::string LayerQueries::in_frame(const SpatialColumn& column, const std::string& geometry) const {
  if (frame_ == 0 || column.srid == 0 || (column.has_one_srid && column.srid == frame_))
    return geometry;
  constexpr double kOffTheEarth = 1e9;
  const std::string moved = fmt::format(
      "CASE WHEN {3} >= {4} THEN {0}.ST_SetSRID('POINT EMPTY'::{0}.geometry, {2})"
      " ELSE {0}.ST_Transform({1}, {2}) END",
      gis_, geometry, frame_, farthest(geometry), kOffTheEarth);
  if (column.has_one_srid) return moved;
  return fmt::format(
      "CASE WHEN {0}.ST_SRID({1}) IN (0, {2}) OR ({0}.ST_SRID({1}) <> {4} AND"
      " {0}.ST_SRID({1}) NOT IN (SELECT srid FROM {0}.spatial_ref_sys)) THEN {1} ELSE {3} END",
      gis_, geometry, frame_, moved, column.srid);
}

// The greatest magnitude of an x or y. PostgreSQL takes NaN to be greater than any number.
std::string LayerQueries::farthest(const std::string& geometry) const {
  return fmt::format(
      "greatest(-{0}.ST_XMin({1}), -{0}.ST_YMin({1}), {0}.ST_XMax({1}), {0}.ST_YMax({1}))", gis_,
      geometry);
}

std::string LayerQueries::envelope(const Box& box, int srid) const {
  return fmt::format("{}.ST_MakeEnvelope({}, {}, {}, {}, {})", gis_, box.x0, box.y0, box.x1, box.y1,
                     srid);
}

// A box in the column's SRID that holds the window. There is none if the window reaches past where
// that projection makes sense: points of a grid then fail to come back to where they were.
std::optional<Box> LayerQueries::window_in(const SpatialColumn& column, const Box& window) const {
  try {
    const Result result = pool_.read({fmt::format(
        "SELECT max({0}.ST_Distance(p, {0}.ST_Transform(q, {1}))),"
        " min({0}.ST_X(q)), min({0}.ST_Y(q)), max({0}.ST_X(q)), max({0}.ST_Y(q))"
        " FROM generate_series(0, 8) i, generate_series(0, 8) j,"
        " {0}.ST_SetSRID({0}.ST_MakePoint({3} + i * {5}::float8, {4} + j * {6}::float8), {1}) p,"
        " {0}.ST_Transform(p, {2}) q",
        gis_, frame_, column.srid, window.x0, window.y0, window.width() / 8, window.height() / 8)});
    const Box box = box_at(result, 1);
    const bool came_back = float8_at(result, 0, 0) <= window.width() / 100;
    const bool may_hold_pole = column.is_geographic && box.width() > 90;
    if (came_back && std::isfinite(box.width() + box.height()) && !may_hold_pole)
      return box.widened(0.05);
  } catch (const Unreachable&) {
    throw;
  } catch (const DatabaseError&) {
    // PROJ refuses such points too.
  }
  return std::nullopt;
}

// A condition that an index on the column can serve, where there is one.
std::string LayerQueries::in_window(const SpatialColumn& column, const std::string& alias,
                                    const Box& window) const {
  const auto meets = [&](const std::string& left, const std::string& right) {
    return fmt::format("{} OPERATOR({}.&&) {}", left, gis_, right);
  };
  const std::string whole = geometry(column, alias);
  const bool is_moved = frame_ != 0 && column.srid != 0 && column.srid != frame_;
  const std::optional<Box> box = is_moved ? window_in(column, window) : window;
  if (!box) return meets(in_frame(column, whole), envelope(window, frame_));

  // An edge of a geography follows a great circle, so the window's are cut into short ones.
  const Box around = box->widened(0.01);
  if (column.is_geography && Box{-180, -85, 180, 85}.holds(around) && around.width() < 90 &&
      around.height() < 90) {
    const std::string near =
        meets(alias + '.' + column.sql, fmt::format("{0}.ST_Segmentize({1}, 1)::{0}.geography",
                                                    gis_, envelope(around, column.srid)));
    return has_only_points(column) ? near + " AND " + meets(whole, envelope(*box, column.srid))
                                   : near;
  }
  return meets(whole, envelope(*box, column.srid));
}

LayerQueries::Selection LayerQueries::select(const Box& window) const {
  if (layer_.watch) return select_pairs(window);
  const SpatialColumn& column = layer_.column;
  Selection selection{fmt::format("{} t WHERE {}", layer_.from_sql, in_window(column, "t", window)),
                      key("t"), geometry(column, "t"), &column};
  if (may_have_arcs(column)) {
    selection.geometry = fmt::format("{}.ST_CurveToLine({})", gis_, selection.geometry);
  } else if (column.is_geography && !has_only_points(column) && !column.is_course) {
    selection.geometry =
        fmt::format("{0}.ST_Segmentize(t.{1}, 2e5)::{0}.geometry", gis_, column.sql);
  }
  if (!layer_.label_sql.empty()) selection.label = "t." + layer_.label_sql;
  if (!layer_.colour_sql.empty()) selection.colour = "t." + layer_.colour_sql;
  return selection;
}

// A pair is the place of its `a`, or a line from there to its `b`. It is in view if either is.
LayerQueries::Selection LayerQueries::select_pairs(const Box& window) const {
  const Watch& watch = *layer_.watch;
  if (watch.pairs_sql.empty() || !watch.a) {
    throw denial("the role may not read its pairs, or the table of their side a");
  }
  std::string from = fmt::format("{} p JOIN {} a ON a.{} = p.a", watch.pairs_sql, watch.a->from_sql,
                                 watch.a->key_sql[0]);
  std::string where = in_window(watch.a->column, "a", window);
  Selection selection{"", "json_build_array(p.a::text, p.b::text)::text",
                      place(*watch.a, "a", "now()"), &watch.a->column};
  if (watch.b) {
    from += fmt::format(" JOIN {} b ON b.{} = p.b", watch.b->from_sql, watch.b->key_sql[0]);
    where += " OR " + in_window(watch.b->column, "b", window);
    selection.reach = in_frame(watch.b->column, fmt::format("{}.ST_BoundingDiagonal({})", gis_,
                                                            geometry(watch.b->column, "b")));
    if (watch.kind != "meet") {
      selection.geometry = fmt::format("{0}.ST_MakeLine({0}.ST_Force2D({1}), {0}.ST_Force2D({2}))",
                                       gis_, selection.geometry, place(*watch.b, "b", "now()"));
    }
  }
  selection.from_where = from + " WHERE " + where;
  return selection;
}

Result LayerQueries::rows(const Box& window, std::size_t limit) const {
  const Selection selection = select(window);
  std::string bytes =
      fmt::format("{}.ST_AsBinary({}, 'NDR')", gis_, in_frame(*selection.column, "g"));
  if (!layer_.watch && !has_only_points(layer_.column)) {
    bytes = fmt::format(
        "CASE WHEN sum({}.ST_NPoints(g)) OVER (ROWS UNBOUNDED PRECEDING) <= {} THEN {} END", gis_,
        kMaxVertices, bytes);
  }
  return read(
      "rows",
      {fmt::format(
          "SELECT key, {1}, left(label, {2}), left(colour, {2}), {0}.ST_AsBinary(reach, 'NDR') FROM"
          " (SELECT {3}, {4}, {5}::text, {6}::text, {7}::{0}.geometry FROM {8} LIMIT {9})"
          " s (key, g, label, colour, reach) WHERE g IS NOT NULL",
          gis_, bytes, kMaxLabel, selection.key, selection.geometry, selection.label,
          selection.colour, selection.reach, selection.from_where, limit)});
}

// A course counts where it is now, and anything else at the middle of its box.
std::string LayerQueries::middle(const std::string& whole) const {
  if (!layer_.watch && has_only_points(layer_.column)) return whole;
  std::string centre = fmt::format("{}.ST_Centroid({}.ST_BoundingDiagonal({}))", gis_, gis_, whole);
  if (!layer_.column.is_course) return centre;
  return fmt::format(R"(coalesce(
      CASE WHEN {0}.ST_GeometryType({1}) = 'ST_LineString' AND {0}.ST_Zmflag({1}) % 2 = 1
           THEN {0}.ST_GeometryN({0}.ST_LocateAlong({1}, date_part('epoch', now())), 1) END, {2}))",
                     gis_, whole, centre);
}

// The clamps take in what only reaches into the window, and what is not finite.
Result LayerQueries::density(const Box& window, double cell) const {
  const Selection selection = select(window);
  const bool are_points = layer_.watch || has_only_points(layer_.column);
  return read("density", {fmt::format(R"(
      SELECT floor(least(greatest({0}.ST_X(p), {1}), {3}) / {5}::float8),
             floor(least(greatest({0}.ST_Y(p), {2}), {4}) / {5}::float8), count(*), sum(n)
      FROM (SELECT {6}, {7} FROM (SELECT {8} FROM {9} OFFSET 0) s (g) OFFSET 0) s (p, n)
      GROUP BY 1, 2 ORDER BY 1, 2)",
                                      gis_, window.x0, window.y0, window.x1, window.y1, cell,
                                      in_frame(*selection.column, middle("g")),
                                      are_points ? "1" : gis_ + ".ST_NPoints(g)",
                                      selection.geometry, selection.from_where)});
}

Box LayerQueries::extent() const {
  if (layer_.watch) return {};
  constexpr double kStrays = 0.002;
  constexpr int kSample = 100'000;
  const std::string whole = geometry(layer_.column, "t");
  const Result result = read(
      "extent",
      {fmt::format(
          R"(
      SELECT percentile_disc({1}) WITHIN GROUP (ORDER BY {0}.ST_XMin(box)),
             percentile_disc({1}) WITHIN GROUP (ORDER BY {0}.ST_YMin(box)),
             percentile_disc(1 - {1}) WITHIN GROUP (ORDER BY {0}.ST_XMax(box)),
             percentile_disc(1 - {1}) WITHIN GROUP (ORDER BY {0}.ST_YMax(box))
      FROM (SELECT {0}.Box3D({2}) FROM {3} t WHERE NOT {0}.ST_IsEmpty({4}) LIMIT {5}) s (box)
      WHERE {6} < {7})",
          gis_, kStrays, in_frame(layer_.column, layer_.column.is_course ? middle(whole) : whole),
          layer_.from_sql, whole, kSample, farthest("box"), kMaxCoordinate)});
  const Box box = box_at(result, 0);
  return result.is_null(0, 0) || !std::isfinite(box.width() + box.height()) ? Box{} : box;
}

Result LayerQueries::row(const std::string& key_text) const {
  constexpr const char* kText = R"(
      left(CASE WHEN pg_typeof(t.{1}) IN ($2::regtype, $3::regtype)
                THEN {0}.ST_AsEWKT(t.{1}::text::{0}.geometry, 7) ELSE t.{1}::text END, {2}))";
  std::string list;
  for (const std::string& column : layer_.columns_sql) {
    json::append_item(list, fmt::format(kText, gis_, column, kMaxValue));
  }
  // A guessed key may have a type without an equality.
  const bool is_typed = layer_.key_sql.size() == 1 && !layer_.key_type_sql.empty();
  std::string has_key = is_typed
                            ? fmt::format("t.{} = $1::{}", layer_.key_sql[0], layer_.key_type_sql)
                            : key("t") + " = $1";
  // The page knows a NULL key as the empty one.
  if (key_text.empty()) has_key = fmt::format("coalesce({}, '') = $1", key("t"));
  return read("row",
              {fmt::format("SELECT {} FROM {} t WHERE {} LIMIT 2", list, layer_.from_sql, has_key),
               {key_text, gis_ + ".geometry", gis_ + ".geography"}});
}

std::int64_t LayerQueries::last_seq() const {
  const Watch& watch = *layer_.watch;
  const std::string sql = fmt::format(
      "SELECT greatest((SELECT max(seq) FROM {}),"
      " (SELECT seq FROM lss.watches WHERE name = $1)) WHERE $2::regclass = {}::oid",
      watch.events_sql, watch.generation);
  const Result result = pool_.read({sql, {watch.name, watch.events_sql}});
  if (result.rows() == 0) throw DatabaseError("the watch is being made anew");
  return integer_at(result, 0, 0);
}

Result LayerQueries::events(std::int64_t after, std::size_t limit) const {
  SpatialColumn column = layer_.column;
  column.sql = "geom";
  const std::string centre = fmt::format("{}.ST_Centroid({})", gis_, geometry(column, "e"));
  const auto read_at = [&](const std::string& point) {
    return pool_.read(
        {fmt::format("SELECT seq, date_part('epoch', at), event, cause, a::text, b::text,"
                     " {}.ST_AsBinary({}, 'NDR') FROM {} e"
                     " WHERE seq > $1 AND tableoid = {}::oid ORDER BY seq LIMIT {}",
                     gis_, point, layer_.watch->events_sql, layer_.watch->generation, limit),
         {std::to_string(after)}});
  };
  try {
    return read_at(in_frame(column, centre));
  } catch (const DatabaseError& error) {
    // PostGIS raises this for a place that it cannot transform, which must not stop the events.
    if (error.state != "XX000") throw;
    return read_at(fmt::format("NULL::{}.geometry", gis_));
  }
}

Result LayerQueries::forecast(double seconds) const {
  const Watch& watch = *layer_.watch;
  std::string where = "NULL::bytea";
  if (watch.a) {
    where = fmt::format("(SELECT {}.ST_AsBinary({}, 'NDR') FROM {} t WHERE t.{} = f.a::{})", gis_,
                        in_frame(watch.a->column, place(*watch.a, "t", "f.at")), watch.a->from_sql,
                        watch.a->key_sql[0], watch.a->key_type_sql);
  }
  return read("forecast",
              {fmt::format("SELECT date_part('epoch', at), event, a, b, {} FROM"
                           " (SELECT * FROM lss.forecast($1, $2) ORDER BY at LIMIT {}) f",
                           where, kMaxForecast),
               {watch.name, fmt::format("{:.3f} seconds", seconds)}});
}

}  // namespace lssmap
