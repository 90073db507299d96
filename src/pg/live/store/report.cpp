#include "pg/live/store/report.h"

#include "pg/live/store/position_values.h"

namespace lss {
namespace {

float rounded_down(double value) {
  const auto nearest = static_cast<float>(value);
  return nearest <= value ? nearest
                          : std::nextafter(nearest, -std::numeric_limits<float>::infinity());
}

float rounded_up(double value) { return -rounded_down(-value); }

}  // namespace

SmallBox SmallBox::inside(const Box& box) {
  SmallBox small;
  for (int a = 0; a < 3; ++a) {
    small.lo_[a] = rounded_up(box.lo[a]);
    small.hi_[a] = rounded_down(box.hi[a]);
  }
  return small;
}

SmallBox SmallBox::around(const Box& box) {
  SmallBox small;
  for (int a = 0; a < 3; ++a) {
    small.lo_[a] = rounded_down(box.lo[a]);
    small.hi_[a] = rounded_up(box.hi[a]);
  }
  return small;
}

std::size_t Report::move_to(MemoryContext memory) {
  const std::size_t geometry_size = geometry.isnull ? 0 : VARHDRSZ + payload().size();
  const std::size_t size = geometry_size + record_size + id.bytes_elsewhere();
  auto* copy = static_cast<char*>(MemoryContextAllocHuge(memory, size));
  if (!geometry.isnull) geometry.value = PointerGetDatum(fill_geometry(copy, payload()));
  copy += geometry_size;
  if (has_record()) record_data = static_cast<char*>(std::memcpy(copy, record_data, record_size));
  id.move_to(copy + record_size);
  return size;
}

}  // namespace lss
