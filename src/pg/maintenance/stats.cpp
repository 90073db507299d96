// lss.stats and lss.cells: how well the layers fit, measured on every row.
#include "pg/base/boundary.h"

#include "core/tuning/model.h"
#include "pg/base/results.h"
#include "pg/base/sql.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/targets.h"
#include "pg/maintenance/listing.h"
#include "pg/maintenance/sampling.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/names.h"
#include "pg/storage/pages.h"

extern "C" {
#include "access/htup_details.h"
#include "access/relation.h"
#include "executor/spi.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

double area(const Box& box) { return box.size(0) * box.size(1); }

// Sums over the rows of each layer.
class Tally {
 public:
  struct Sums {
    int number = 0;
    std::optional<Layer> layer;
    std::int64_t rows = 0;
    std::int64_t boxed = 0;
    double dead_space = 0;
    double covered = 0;
  };

  Tally(const Grid& grid, const Box& world) : grid_(grid), world_(world) {}

  // `box` is null for a row that has none.
  void add(Key key, const Box* box) {
    Sums& sums = of_key(key);
    ++sums.rows;
    ++rows_;
    if (key == grid_.nowhere() && key != grid_.top()) return;
    const Box cell = sums.layer ? sums.layer->cell(key) : world_;
    sums.covered += sums.layer ? covered_share(cell, world_) : 1;
    if (box == nullptr || !(area(cell) > 0)) return;
    ++sums.boxed;
    sums.dead_space += std::max(1 - area(*box) / area(cell), 0.0);
  }

  Sums of_layer(int number) const {
    const auto found = std::ranges::find(sums_, number, &Sums::number);
    return found == sums_.end() ? Sums() : *found;
  }
  double selectivity(int number) const {
    return rows_ == 0 ? 0 : of_layer(number).covered / static_cast<double>(rows_);
  }
  std::int64_t rows() const { return rows_; }
  Vector<Layer> layers() const {
    Vector<Layer> all;
    for (const Sums& sums : sums_) {
      if (sums.layer) all.push_back(*sums.layer);
    }
    return all;
  }

 private:
  Sums& of_key(Key key) {
    for (Sums& sums : sums_) {
      if (sums.layer && sums.layer->has(key)) return sums;
    }
    const int number = layer_number(grid_, key);
    const auto found = std::ranges::find(sums_, number, &Sums::number);
    return found != sums_.end() ? *found : sums_.emplace_back(Sums{number, grid_.layer_of(key)});
  }

  const Grid& grid_;
  Box world_;
  Vector<Sums> sums_;
  std::int64_t rows_ = 0;
};

// The grid's, or else the box around all rows.
Box world_of(PageReader& reader, const Attachment& attachment) {
  if (attachment.grid.is_fixed()) return attachment.grid.world();
  Box world = Box::nothing();
  reader.visit_all([&](HeapTupleData& row) {
    const Header header = peek_geometry(reader.column(row, attachment.geom)).header;
    if (header.boxed()) world = world.joined(header.box);
  });
  return world;
}

void add_stats(Relation table, const Attachment& attachment, Results& results) {
  const Grid& grid = attachment.grid;
  PageReader reader(table);
  const Box world = world_of(reader, attachment);
  Tally measured(grid, world);
  reader.visit_all([&](HeapTupleData& row) {
    const Header header = peek_geometry(reader.column(row, attachment.geom)).header;
    measured.add(reader.key(row, attachment.iv, grid.top()),
                 header.boxed() ? &header.box : nullptr);
  });

  // As maintenance sees it: a sample, placed afresh.
  const TableSample drawn = draw_sample(table, attachment.geom, attachment.iv, grid);
  const Layout& layout = attachment.layout();
  Tally estimated(grid, world);
  for (const Box& box : drawn.sample.boxes) {
    estimated.add(grid.is_fixed() ? grid.place(box) : layout.place(box), &box);
  }
  const double boxed_share =
      drawn.sample.rows / static_cast<double>(std::max<std::int64_t>(measured.rows(), 1));

  for (const ListedLayer& it : list_layers(table, attachment, measured.layers())) {
    const Tally::Sums sums = measured.of_layer(it.number);
    results.add(
        {value(ObjectIdGetDatum(attachment.relid)), value(Int32GetDatum(it.number)),
         it.cell_size(0), it.stride(), it.shifts(), text_value(it.phase),
         value(Int64GetDatum(sums.rows)),
         sums.boxed == 0 ? kNull : real_value(sums.dead_space / static_cast<double>(sums.boxed)),
         real_value(measured.selectivity(it.number)),
         real_value(estimated.selectivity(it.number) * std::min(boxed_share, 1.0))});
  }
}

}  // namespace

LSS_FUNCTION(lss_stats) {
  Results results(fcinfo);
  const Vector<Target> targets = targets_of_call(fcinfo, Right::kRead, AccessShareLock);
  if (!may_read_all_rows(PG_GETARG_OID(0))) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("row security hides rows of \"%s\"", get_rel_name(PG_GETARG_OID(0))),
            errhint("These figures are drawn from all rows. Ask as a role that may read them."));
  }
  if (is_distributed(PG_GETARG_OID(0))) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("each shard of \"%s\" has layers of its own", get_rel_name(PG_GETARG_OID(0))),
            errhint("Call lss.stats on the shards, with run_command_on_shards."));
  }
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss stats", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  for (const Target& target : targets) {
    Relation table = relation_open(target.relid, NoLock);
    if (const Attachment* attachment = attachment_at(table, target.iv)) {
      add_stats(table, *attachment, results);
    }
    relation_close(table, NoLock);
    MemoryContextReset(memory);
  }
  MemoryContextSwitchTo(caller);
  PG_RETURN_VOID();
}

// Runs as SQL, so that it shows only the rows that the user may see.
LSS_FUNCTION(lss_cells) {
  constexpr long kFetch = 1000;
  Results results(fcinfo);
  Relation table = open_table_argument(fcinfo, 0, Right::kRead, AccessShareLock);
  const Attachment& attachment = find_attachment(table, name_argument(fcinfo, 1));
  const Grid& grid = attachment.grid;
  relation_close(table, NoLock);
  const char* sql = psprintf(
      "SELECT %s, pg_catalog.count(*), pg_catalog.min(%s.st_srid(%s::%s.%s)) FROM %s "
      "GROUP BY 1 ORDER BY 1",
      column_sql(attachment.relid, attachment.iv), postgis_sql(),
      column_sql(attachment.relid, attachment.geom), postgis_sql(),
      attachment.geography ? "geography" : "geometry", table_sql(attachment.relid));

  SPI_connect();
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss cells", ALLOCSET_DEFAULT_SIZES);
  Portal cursor = SPI_cursor_open_with_args(nullptr, sql, 0, nullptr, nullptr, nullptr, true, 0);
  for (SPI_cursor_fetch(cursor, true, kFetch); SPI_processed > 0;
       SPI_cursor_fetch(cursor, true, kFetch)) {
    SPITupleTable* rows = SPI_tuptable;
    MemoryContext caller = MemoryContextSwitchTo(memory);
    for (HeapTuple row : std::span(rows->vals, rows->numvals)) {
      std::array<Datum, 3> values{};
      std::array<bool, 3> nulls{};
      heap_deform_tuple(row, rows->tupdesc, values.data(), nulls.data());
      const Key key = nulls[0] ? grid.top() : DatumGetInt64(values[0]);
      const std::optional<Layer> layer = grid.layer_of(key);
      const std::int32_t srid = nulls[2] ? grid.srid() : DatumGetInt32(values[2]);
      results.add({value(Int64GetDatum(key)), value(Int32GetDatum(layer_number(grid, key))),
                   value(values[1]),
                   layer ? value(box_to_geometry(layer->cell(key), grid.dims(), srid)) : kNull});
    }
    MemoryContextSwitchTo(caller);
    MemoryContextReset(memory);
    SPI_freetuptable(rows);
  }
  SPI_cursor_close(cursor);
  SPI_finish();
  PG_RETURN_VOID();
}

}  // namespace lss
