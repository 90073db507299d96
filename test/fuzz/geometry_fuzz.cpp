// Any bytes can be read as a geometry, and no geometry is ruled out by its own box.
#include <cstdlib>

#include "core/predicate.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const lss::Header header = lss::read_header({data, size});
  const std::optional<std::int32_t> srid = lss::srid_of_point({data, size});
  if (srid && (header.type != lss::ShapeType::kPoint || header.srid != *srid)) std::abort();
  const std::optional<lss::FlatPoints> points = lss::FlatPoints::like({data, size});
  const auto xy = points ? points->coordinates_of({data, size}) : std::nullopt;
  if (xy && lss::in_float_range((*xy)[0], (*xy)[0]) && lss::in_float_range((*xy)[1], (*xy)[1]) &&
      (!header.boxed() || header.box.lo[0] != lss::float_below((*xy)[0]) ||
       header.box.hi[1] != -lss::float_below(-(*xy)[1]))) {
    std::abort();
  }
  if (header.geodetic) return 0;
  for (const lss::Op op : {lss::Op::kOverlaps, lss::Op::kIntersects, lss::Op::kDWithin}) {
    if (lss::Predicate(op, header).test_row(header, true, lss::box_is_true(header)) ==
        lss::Match::kNone) {
      std::abort();
    }
  }
  return 0;
}
