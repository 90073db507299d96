#include "map/db/catalog.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "map/db/shape.h"
#include "map/json.h"
#include "stdw/feed/text.h"

namespace lssmap {
namespace {

constexpr const char* kExtensions = R"(
  SELECT current_database()::text,
         (SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'),
         to_regclass('lss.watches') IS NOT NULL)";

// A row for each readable column of each relation that has a spatial one. A live view has the key
// of its table. {0} is the schema of PostGIS, {1} lists the live views and {2} the attached
// columns.
constexpr const char* kColumns = R"(
  WITH spatial AS (
    SELECT t.oid, b.typname = 'geography' AS is_geography, t.typtypmod
    FROM pg_type b JOIN pg_type t ON b.oid IN (t.oid, t.typbasetype)
    WHERE b.oid IN ($1::regtype, $2::regtype)
  ), relation AS MATERIALIZED (
    SELECT c.oid, c.relname, c.relnamespace, c.relkind, c.relispartition,
           coalesce(live.tbl, c.oid) AS base
    FROM pg_class c LEFT JOIN ({1}) live (tbl, view) ON live.view = c.oid
    WHERE c.oid IN (SELECT attrelid FROM pg_attribute JOIN spatial s ON s.oid = atttypid)
      AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.relpersistence <> 't'
      AND has_schema_privilege(c.relnamespace, 'USAGE')
      AND NOT EXISTS (SELECT FROM pg_depend
                      WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
      AND NOT EXISTS (SELECT FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver
                      WHERE ftrelid = c.oid AND srvname = 'lss')
  ), key AS MATERIALIZED (
    SELECT DISTINCT ON (r.oid) r.oid,
           ARRAY(SELECT attname FROM pg_attribute
                 WHERE attrelid = r.base AND attnum = ANY (x.indkey[0:x.indnkeyatts - 1])) AS names
    FROM relation r JOIN pg_index x ON x.indrelid = r.base
    WHERE x.indisunique AND x.indisvalid AND x.indpred IS NULL AND x.indexprs IS NULL
    ORDER BY r.oid, NOT x.indisprimary, x.indnkeyatts, x.indexrelid
  )
  SELECT r.oid::regclass::text, format('%s.%I', r.relnamespace::regnamespace, r.relname),
         CASE WHEN pg_table_is_visible(r.oid) THEN '' ELSE r.relnamespace::regnamespace || '.' END
           || r.relname,
         r.base::regclass::text, r.relkind IN ('v', 'm'), r.relispartition,
         coalesce(cardinality(k.names), 0),
         a.attname::text, quote_ident(a.attname), format_type(a.atttypid, -1),
         coalesce(a.attname = ANY (k.names), false), s.is_geography,
         {0}.postgis_typmod_srid(greatest(a.atttypmod, s.typtypmod)),
         upper({0}.postgis_typmod_type(greatest(a.atttypmod, s.typtypmod))),
         CASE WHEN (r.oid, a.attname) IN ({2})
              THEN format('lss.cells(%s::regclass, %L)', r.oid, a.attname) END,
         EXISTS (SELECT FROM pg_attribute g
                 JOIN pg_attrdef e ON (e.adrelid, e.adnum) = (g.attrelid, g.attnum)
                 JOIN pg_depend d ON d.classid = 'pg_attrdef'::regclass AND d.objid = e.oid
                 JOIN pg_proc p ON d.refclassid = 'pg_proc'::regclass AND p.oid = d.refobjid
                 WHERE (g.attrelid, g.attname) = (r.base, a.attname) AND s.oid IS NOT NULL
                   AND (p.pronamespace, p.proname) = (to_regnamespace('lss')::oid, 'course'))
  FROM relation r
  JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN key k ON k.oid = r.oid
  LEFT JOIN spatial s ON s.oid = a.atttypid
  WHERE has_column_privilege(r.oid, a.attnum, 'SELECT')
    AND (r.base = r.oid OR has_any_column_privilege(r.base, 'SELECT'))
  ORDER BY 3, r.oid, a.attnum)";
constexpr const char* kLiveViews =
    "SELECT tbl::oid, lss.live_view(tbl)::oid FROM (SELECT DISTINCT tbl FROM lss.indexes) i";
constexpr const char* kAttached = "SELECT tbl::oid, col FROM lss.indexes";
enum ColumnField {
  kRelation,
  kRelationSql,
  kTitle,
  kBase,
  kIsView,
  kIsPartition,
  kKeySize,
  kName,
  kNameSql,
  kTypeSql,
  kIsKey,
  kIsGeography,  // NULL unless the column is spatial
  kSrid,
  kGeometryType,
  kCellsSql,
  kIsCourse,
};

// A watch's pairs have a rule called lss_watch, and its events a constraint that names the pairs.
constexpr const char* kWatches = R"(
  SELECT w.name, w.a::text, coalesce(w.a_course, w.a_col)::text, w.a_course IS NOT NULL,
         w.b::text, coalesce(w.b_course, w.b_col)::text, w.b_course IS NOT NULL,
         CASE WHEN has_table_privilege(p.oid, 'SELECT')
              THEN format('%s.%I', p.relnamespace::regnamespace, p.relname) END,
         CASE WHEN has_table_privilege(e.oid, 'SELECT')
              THEN format('%s.%I', e.relnamespace::regnamespace, e.relname) END,
         e.oid::bigint,
         CASE WHEN w.kind = 'nearest' THEN 'nearest' WHEN w.distance > 0 THEN 'near' ELSE 'meet' END,
         num_nonnulls(w.a_course, w.b_course, nullif(w.dwell, '0'), w.expire) > 0,
         concat_ws(', ',
           CASE WHEN w.kind = 'nearest' THEN format('%s with the %s nearest of %s', w.a, w.k, w.b)
                WHEN w.distance > 0 THEN format('%s with %s within %s', w.a, w.b, w.distance)
                ELSE format('%s with the %s that they meet', w.a, w.b) END,
           'a_where ' || w.a_where, 'b_where ' || w.b_where, 'max_distance ' || w.max_distance,
           'same ' || array_to_string(w.same, ' and '), 'dwell ' || nullif(w.dwell, '0'),
           'margin ' || nullif(w.margin, 0), 'expire ' || w.expire),
         w.problem
  FROM lss.watches w
  JOIN pg_class p ON p.relname = w.name
  JOIN pg_rewrite r ON r.ev_class = p.oid AND r.rulename = 'lss_watch'
  JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = p.oid
  JOIN pg_constraint c ON d.classid = 'pg_constraint'::regclass AND c.oid = d.objid
  JOIN pg_class e ON e.oid = c.conrelid AND c.conname = 'lss_watch'
  JOIN pg_attribute g ON g.attrelid = e.oid AND g.attname = 'geom'
  ORDER BY 1)";
enum WatchField {
  kWatchName,
  kSideA,  // its table, its column, and whether that holds courses
  kSideB = kSideA + 3,
  kPairsSql = kSideB + 3,
  kEventsSql,
  kGeneration,
  kWatchKind,
  kHasForecast,
  kRule,
  kProblem,
};

// The SRID and the type of one geometry of the column {1} of {2}, and whether it looks like a
// course.
constexpr const char* kSample = R"(
  SELECT {0}.ST_SRID(g), {0}.GeometryType(g),
         CASE WHEN {0}.ST_GeometryType(g) = 'ST_LineString'
              THEN {0}.ST_M({0}.ST_StartPoint(g)) BETWEEN {3} AND {4} END
  FROM (SELECT t.{1}::{0}.geometry FROM {2} t WHERE t.{1} IS NOT NULL LIMIT 1) s (g))";
constexpr int kSampleSeconds = 2;

// The first readable column with one of these names, which are in the order of preference.
std::string column_called(const Layer& layer, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    for (std::size_t i = 0; i < layer.columns.size(); ++i) {
      if (stdw::feed::lower(layer.columns[i]) == name) return layer.columns_sql[i];
    }
  }
  return "";
}

// All but the spatial column of the relation in these rows.
Layer relation_at(const Result& result, int begin, int end) {
  Layer layer;
  layer.title = result.text(begin, kTitle);
  layer.table = result.text(begin, kBase);
  layer.from_sql = result.text(begin, kRelationSql);
  layer.kind = layer.table != result.value(begin, kRelation) ? Layer::Kind::kLive
               : boolean_at(result, begin, kIsView)          ? Layer::Kind::kView
                                                             : Layer::Kind::kTable;
  for (int row = begin; row < end; ++row) {
    layer.columns.push_back(result.text(row, kName));
    layer.columns_sql.push_back(result.text(row, kNameSql));
    if (boolean_at(result, row, kIsKey)) {
      layer.key_sql.push_back(result.text(row, kNameSql));
      layer.key_type_sql = result.text(row, kTypeSql);
    }
  }
  if (layer.key_sql.empty() || std::ssize(layer.key_sql) != integer_at(result, begin, kKeySize)) {
    layer.key_sql.assign(1, column_called(layer, {"id", "gid", "fid", "mmsi", "iv", "name"}));
    layer.key_type_sql.clear();
    if (layer.key_sql[0].empty()) layer.key_sql.clear();
  }
  layer.label_sql = column_called(layer, {"label", "name", "title"});
  layer.colour_sql = column_called(layer, {"color", "colour"});
  return layer;
}

SpatialColumn spatial_column_at(const Result& result, int row) {
  SpatialColumn column;
  column.name = result.text(row, kName);
  column.sql = result.text(row, kNameSql);
  column.is_geography = boolean_at(result, row, kIsGeography);
  column.srid = static_cast<int>(integer_at(result, row, kSrid));
  column.type = result.text(row, kGeometryType);
  if (column.type.starts_with("GEOMETRY")) column.type.clear();
  column.has_one_type = !column.type.empty();
  column.has_one_srid = column.srid > 0;
  column.is_course = boolean_at(result, row, kIsCourse);
  return column;
}

Layer cells_of(const Layer& attached, const std::string& from_sql) {
  Layer cells;
  cells.id = "cells:" + attached.id;
  cells.kind = Layer::Kind::kCells;
  cells.title = attached.title;
  cells.from_sql = from_sql;
  cells.column.name = attached.column.name;
  cells.column.sql = "cell";
  cells.column.type = "POLYGON";
  cells.columns = cells.columns_sql = {"iv", "layer", "rows"};
  cells.key_sql = {"iv"};
  cells.label_sql = "rows";
  return cells;
}

std::string json_of(const Layer& layer) {
  constexpr std::array kKinds{"table", "view", "live", "cells", "watch"};
  const SpatialColumn& column = layer.column;
  const auto has = [&](const char* word) { return column.type.find(word) != std::string::npos; };
  const char* form = column.is_course ? "course"
                     : has("POLYGON") ? "area"
                     : has("LINE")    ? "line"
                                      : "point";
  std::string watch = "null";
  if (const Watch* w = layer.watch.get()) {
    const auto id = [](const auto& side) { return side ? json::quote(side->id) : "null"; };
    watch = fmt::format(R"({{"a":{},"b":{},"kind":"{}","forecast":{},"rule":{},"problem":{}}})",
                        id(w->a), id(w->b), w->kind, w->has_forecast, json::quote(w->rule),
                        json::quote(w->problem));
  }
  return fmt::format(R"({{"id":{},"kind":"{}","title":{},"column":{},"table":{},"form":"{}",)"
                     R"("frame":{},"geography":{},"keyed":{},"first":{},"watch":{}}})",
                     json::quote(layer.id), kKinds.at(static_cast<std::size_t>(layer.kind)),
                     json::quote(layer.title), json::quote(column.name), json::quote(layer.table),
                     form, column.is_geographic ? kLonLat : column.srid, column.is_geography,
                     !layer.key_sql.empty(), layer.is_default, watch);
}

}  // namespace

struct CatalogReader::Found {
  std::shared_ptr<Layer> layer;
  std::vector<std::string> names;  // by which the command line can ask for it
  std::shared_ptr<Layer> source;   // of cells, the attached column; of a watch, its side `a`
  bool is_partition = false;
  bool is_chosen = false;
};

CatalogReader::CatalogReader(Pool& pool, std::vector<std::string> names)
    : pool_(pool), names_(std::move(names)) {}

Catalog CatalogReader::read() {
  const Result extensions = pool_.read({kExtensions});
  Catalog catalog;
  catalog.database = extensions.text(0, 0);
  catalog.postgis_sql = extensions.text(0, 1);
  if (catalog.postgis_sql.empty()) {
    throw DatabaseError(fmt::format(
        "the database {} has no PostGIS; choose another with -d, or CREATE EXTENSION lss CASCADE",
        stdw::feed::shown(catalog.database)));
  }
  const bool has_lss = boolean_at(extensions, 0, 2);
  std::vector<Found> found = find_relations(catalog.postgis_sql, has_lss);
  if (has_lss) find_watches(found);
  choose(found, catalog);

  std::string list;
  for (const auto& [layer, names, source, is_partition, is_chosen] : found) {
    if (!is_chosen) continue;
    if (source) {
      layer->column.srid = source->column.srid;
      layer->column.is_geographic = source->column.is_geographic;
    } else if (!layer->watch) {
      complete(*layer, catalog.postgis_sql);
    }
    catalog.layers.push_back(layer);
    json::append_item(list, json_of(*layer));
  }
  std::erase_if(samples_, [&](const auto& sample) { return !catalog.find(sample.first); });
  catalog.json =
      fmt::format(R"({{"database":{},"layers":[{}]}})", json::quote(catalog.database), list);
  return catalog;
}

std::vector<CatalogReader::Found> CatalogReader::find_relations(const std::string& postgis,
                                                                bool has_lss) {
  const Result result =
      pool_.read({fmt::format(kColumns, postgis, has_lss ? kLiveViews : "SELECT 0::oid, 0::oid",
                              has_lss ? kAttached : "SELECT 0::oid, ''::name"),
                  {postgis + ".geometry", postgis + ".geography"}});
  std::vector<Found> found;
  for (int begin = 0, end = 0; begin < result.rows(); begin = end) {
    const std::string name = result.text(begin, kRelation);
    while (end < result.rows() && result.value(end, kRelation) == name) ++end;
    const Layer relation = relation_at(result, begin, end);
    const std::vector<std::string> names{name, relation.from_sql, relation.title, relation.table};
    const bool is_partition = boolean_at(result, begin, kIsPartition);
    for (int row = begin; row < end; ++row) {
      if (result.is_null(row, kIsGeography)) continue;
      const auto layer = std::make_shared<Layer>(relation);
      layer->column = spatial_column_at(result, row);
      layer->id = json::as_utf8(name + '.' + layer->column.sql);
      found.push_back({layer, names, nullptr, is_partition});
      if (!result.is_null(row, kCellsSql)) {
        const auto cells = std::make_shared<Layer>(cells_of(*layer, result.text(row, kCellsSql)));
        found.push_back({cells, names, layer, is_partition});
      }
    }
  }
  return found;
}

void CatalogReader::find_watches(std::vector<Found>& found) {
  const Result result = pool_.read({kWatches});
  // A tracked table is watched as its live view shows it.
  const auto side = [&](int row, int field) {
    std::shared_ptr<Layer> best;
    for (const Found& candidate : found) {
      Layer& layer = *candidate.layer;
      if (layer.table != result.value(row, field) ||
          layer.column.name != result.value(row, field + 1))
        continue;
      layer.column.is_course = layer.column.is_course || boolean_at(result, row, field + 2);
      const bool has_key = !layer.key_type_sql.empty();
      if (has_key && (!best || layer.kind == Layer::Kind::kLive)) best = candidate.layer;
    }
    return best;
  };
  for (int row = 0; row < result.rows(); ++row) {
    const std::shared_ptr<Layer> a = side(row, kSideA);
    const auto layer = std::make_shared<Layer>();
    layer->kind = Layer::Kind::kWatch;
    layer->title = result.text(row, kWatchName);
    layer->id = "watch:" + json::as_utf8(layer->title);
    layer->watch = std::make_shared<Watch>(
        Watch{layer->title, result.text(row, kPairsSql), result.text(row, kEventsSql),
              integer_at(result, row, kGeneration), a, side(row, kSideB),
              result.text(row, kWatchKind), boolean_at(result, row, kHasForecast),
              result.text(row, kRule), result.text(row, kProblem)});
    found.push_back({layer, {layer->title}, a});
  }
}

// A table's name also brings its live view and its cells, and a watch's its two sides. The first
// sheet has the watches, and one layer of each table: the liveliest.
void CatalogReader::choose(std::vector<Found>& found, Catalog& catalog) const {
  for (Found& each : found) each.is_chosen = names_.empty() && !each.is_partition;
  for (const std::string& name : names_) {
    bool is_known = false;
    for (const std::string& spelling : {name, stdw::feed::lower(name)}) {
      if (is_known) break;
      for (Found& each : found) {
        if (std::ranges::count(each.names, spelling) > 0) is_known = each.is_chosen = true;
      }
    }
    if (!is_known) catalog.unknown.push_back(name);
  }
  for (const Found& each : found) {
    const Watch* watch = each.layer->watch.get();
    if (watch == nullptr || !each.is_chosen) continue;
    each.layer->is_default = true;
    for (Found& other : found) {
      other.is_chosen = other.is_chosen || other.layer == watch->a || other.layer == watch->b;
    }
  }

  const auto liveliness = [](const Layer* layer) {
    return 2 * int(layer->kind == Layer::Kind::kLive) + int(layer->column.is_course);
  };
  std::map<std::string, Layer*> best;
  for (const Found& each : found) {
    if (!each.is_chosen || each.layer->table.empty()) continue;
    Layer*& layer = best[each.layer->table];
    if (layer == nullptr || liveliness(each.layer.get()) > liveliness(layer))
      layer = each.layer.get();
  }
  for (const auto& [table, layer] : best) {
    const auto has_these_events = [layer = layer](const Found& each) {
      return each.layer->watch && each.layer->watch->events_sql == layer->from_sql;
    };
    layer->is_default = !names_.empty() || std::ranges::none_of(found, has_these_events);
  }
}

// Takes from one row what the column's type leaves open. A view that is slow, or fails, is asked
// again only after a while.
void CatalogReader::complete(Layer& layer, const std::string& postgis) {
  constexpr double kLong = 60;
  SpatialColumn& column = layer.column;
  Sample& sample = samples_[layer.id];
  if (sample.declared != column || sample.age.seconds() >= sample.lifetime) {
    // What is known stays while there is no row to ask, or a panel would lose its frame and view.
    sample = {column, sample.declared == column ? sample.column : column, {}, kLong};
    try {
      if (!column.has_one_type || !column.has_one_srid || column.type.ends_with('M')) {
        const std::string sql = fmt::format(kSample, postgis, column.sql, layer.from_sql,
                                            kEarliestLikelyTime, kLatestLikelyTime);
        const Result row = pool_.read({.sql = sql, .seconds = kSampleSeconds});
        if (row.rows() == 0) {
          sample.lifetime = 20 * row.seconds();
        } else {
          sample.column.srid = static_cast<int>(integer_at(row, 0, 0));
          sample.column.type = row.text(0, 1);
          sample.column.is_course = boolean_at(row, 0, 2);
        }
      }
      const Result system = pool_.read(
          {fmt::format("SELECT proj4text ~ '[+]proj=(longlat|latlong)' OR srtext ~ '^GEOG'"
                       " FROM {}.spatial_ref_sys WHERE srid = $1",
                       postgis),
           {std::to_string(sample.column.srid)}});
      if (system.rows() == 0) sample.column.srid = 0;
      sample.column.is_geographic = system.rows() > 0 && boolean_at(system, 0, 0);
    } catch (const Unreachable&) {
      sample.lifetime = 0;
      throw;
    } catch (const DatabaseError&) {
      // Whoever looks at the layer is told why it cannot be read.
      sample.column.is_geographic = sample.column.is_geographic || sample.column.srid == kLonLat;
      sample.lifetime = kLong / 4;
    }
  }
  column.srid = sample.column.srid;
  column.is_geographic = sample.column.is_geographic;
  column.is_course = column.is_course || sample.column.is_course;
  if (column.type.empty()) column.type = sample.column.type;
}

}  // namespace lssmap
