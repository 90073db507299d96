// The pure functions: they know a grid and no table.
#include "pg/base/boundary.h"

#include "core/cover.h"
#include "core/predicate.h"
#include "pg/base/results.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/grid_type.h"

namespace lss {
namespace {

constexpr int kMaxRanges = 1000000;

const Grid& fixed_grid_argument(FunctionCallInfo fcinfo, int number) {
  const Grid& grid = grid_argument(fcinfo, number);
  if (!grid.is_fixed()) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("the grid \"%s\" has no fixed layers", grid_text(grid)),
            errhint("Make a grid with lss.grid(world, divisions), or use lss.range_where."));
  }
  return grid;
}

// A geometry or grid without an SRID goes with any other.
void require_grid_srid(const Header& header, const Grid& grid) {
  if (header.srid != 0 && grid.srid() != 0) require_srid(header.srid, grid.srid(), "the grid");
}

bool row_is_covered(FunctionCallInfo fcinfo) {
  return !PG_ARGISNULL(0) && !PG_ARGISNULL(2) &&
         key_covers(grid_argument(fcinfo, 2), PG_GETARG_INT64(0),
                    peek_geometry(fcinfo->args[1]).header);
}

}  // namespace

LSS_FUNCTION(lss_grid) {
  const Header world = read_geometry(PG_GETARG_DATUM(0));
  const Box box = vertex_box(world).value_or(Box{});
  const int dims = box.bounded(2) && box.size(2) > 0 ? 3 : 2;
  return grid_to_datum(Grid(box, dims, text_to_cstring(PG_GETARG_TEXT_PP(1)), world.srid));
}

LSS_FUNCTION(lss_iv) {
  const Grid& grid = fixed_grid_argument(fcinfo, 1);
  const Geometry geometry = peek_geometry(PG_GETARG_DATUM(0));
  require_grid_srid(geometry.header, grid);
  const std::optional<Box> box = true_box(geometry, PG_GETARG_DATUM(0));
  PG_RETURN_INT64(box ? grid.place(*box) : grid.top());
}

LSS_FUNCTION(lss_cell) {
  const Key key = PG_GETARG_INT64(0);
  const Grid& grid = grid_argument(fcinfo, 1);
  if (key == grid.top() || key == grid.nowhere()) {
    if (!grid.is_fixed()) PG_RETURN_NULL();
    return box_to_geometry(grid.world(), grid.dims(), grid.srid());
  }
  const std::optional<Layer> layer = grid.layer_of(key);
  if (!layer) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%lld is not a key of the grid \"%s\"", static_cast<long long>(key),
                   grid_text(grid)),
            errhint("Pass the grid that made the key; lss.indexes has the grid of every table."));
  }
  const Box cell = layer->cell(key);
  if (!cell.bounded(0)) PG_RETURN_NULL();
  return box_to_geometry(cell, grid.dims(), grid.srid());
}

LSS_FUNCTION(lss_ranges) {
  const Grid& grid = fixed_grid_argument(fcinfo, 1);
  const int budget = PG_GETARG_INT32(2);
  if (budget < 1 || budget > kMaxRanges) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("max_ranges is %d, which is out of range", budget),
            errhint("Use 1 to %d.", kMaxRanges));
  }
  const Header area = read_geometry(PG_GETARG_DATUM(0));
  require_grid_srid(area, grid);
  Results results(fcinfo);
  if (area.extent == Header::Extent::kEmpty) PG_RETURN_VOID();

  const Predicate region(grid.dims() == 3 ? Op::kOverlapsNd : Op::kIntersects, area);
  for (const KeyRange& range : cover_grid(grid, region, budget)) {
    CHECK_FOR_INTERRUPTS();
    results.add({value(Int64GetDatum(range.lo)), value(Int64GetDatum(range.hi)),
                 value(BoolGetDatum(range.inside))});
  }
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_covers) { PG_RETURN_BOOL(row_is_covered(fcinfo)); }

// The table's CHECK constraint. Whatever happens to the trigger, no row gets a wrong key.
LSS_FUNCTION(lss_guard) {
  if (!row_is_covered(fcinfo)) {
    ereport(ERROR, errcode(ERRCODE_CHECK_VIOLATION),
            errmsg("a row's LSS key does not cover its geometry"),
            errdetail("The row was written without the trigger that keeps the key right."),
            errhint("lss.attach on the table creates or enables its trigger again."));
  }
  PG_RETURN_BOOL(true);
}

}  // namespace lss
