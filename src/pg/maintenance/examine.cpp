#include "pg/maintenance/examine.h"

#include "pg/geometry.h"

extern "C" {
#include "access/tableam.h"
#include "executor/tuptable.h"
#include "utils/snapmgr.h"
}

namespace lss {

// One layer whose cells hold about two dozen rows of a uniform table, and coarser ones above it.
Layout first_layout(Relation table, AttrNumber geom, AttrNumber /*iv*/, int dims) {
  Box world = Box::nothing();
  double rows = 0;
  double sizes = 0;
  TupleTableSlot* row = table_slot_create(table, nullptr);
  TableScanDesc scan = table_beginscan(table, GetActiveSnapshot(), 0, nullptr);
  while (table_scan_getnextslot(scan, ForwardScanDirection, row)) {
    NullableDatum value{};
    value.value = slot_getattr(row, geom, &value.isnull);
    const Header header = peek_geometry(value).header;
    if (!header.boxed()) continue;
    world = world.joined(header.box);
    sizes += std::max(header.box.size(0), header.box.size(1));
    ++rows;
  }
  table_endscan(scan);
  ExecDropSingleTupleTableSlot(row);
  if (rows == 0) return Layout(dims);

  const double side = std::max(world.size(0), world.size(1)) * std::sqrt(24 / rows) + sizes / rows;
  const int exponent = side > 0 ? std::ilogb(side) - 1 : 0;
  Vector<LayerId> ids;
  for (int up = 0; up <= 6; up += 3) {
    LatticeSpec spec;
    spec.exponent = exponent + up;
    spec.quarters = dims == 2 && side > 0 ? static_cast<int>(std::ldexp(side, 2 - exponent)) : 8;
    if (const std::optional<LayerId> id = lattice_id(dims, spec)) ids.push_back(*id);
  }
  return {dims, ids};
}

}  // namespace lss
