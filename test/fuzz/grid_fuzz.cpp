// Any text is refused with an Error, or is a grid that reads back and places its own world.
#include <cstdlib>

#include "core/cover.h"
#include "core/error.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  lss::Grid grid;
  try {
    grid = lss::Grid::parse({data, size});
  } catch (const lss::Error&) {
    return 0;
  }
  const lss::Vector<char> text = grid.text();
  if (lss::Grid::parse({text.data(), text.size()}).text() != text) std::abort();
  if (!grid.is_fixed()) return 0;

  const lss::Box corner = lss::Box{grid.world().hi, grid.world().hi}.projected(grid.dims());
  const lss::Key key = grid.place(corner);
  const auto ranges = lss::cover_grid(grid, lss::BoxRegion::overlapping(corner), 8);
  const auto holds_key = [key](const lss::KeyRange& range) {
    return range.lo <= key && key <= range.hi;
  };
  if (!grid.covers(key, corner) || std::none_of(ranges.begin(), ranges.end(), holds_key))
    std::abort();
  return 0;
}
