#include "stdw/io/write_data.h"

#include <algorithm>
#include <array>

#include "stdw/error.h"
#include "stdw/io/number_printer.h"
#include "stdw/snapshots.h"

namespace stdw {
namespace {

bool has_only_points(const Scenario& scenario) {
  return std::ranges::all_of(scenario.worlds, [](const World& world) {
    return world.size.values.max() == 0 && world.target_size.value_or(world.size).values.max() == 0;
  });
}

// Position feeds give a region as a centre and a radius, so those come before the exact corners.
void put_region(BoxView box, Precision precision, Output& output) {
  double radius = 0;
  for (std::size_t axis = 0; axis < box.dims(); ++axis) {
    output.put_number(box.centre(axis), precision);
    output.put(',');
    radius = std::max(radius, box.side(axis) / 2);
  }
  output.put_number(radius, precision);
  output.put(',');
  output.put_numbers(box.corners(), precision);
}

void put_wkt(BoxView box, bool is_point, Precision precision, Output& output) {
  if (is_point) {
    output.put(box.dims() == 2 ? "POINT(" : "POINT Z (");
    for (std::size_t axis = 0; axis < box.dims(); ++axis) {
      output.put_number(box.lo(axis), precision);
      output.put(axis + 1 < box.dims() ? ' ' : ')');
    }
    return;
  }
  const std::array xs{box.lo(0), box.hi(0), box.hi(0), box.lo(0), box.lo(0)};
  const std::array ys{box.lo(1), box.lo(1), box.hi(1), box.hi(1), box.lo(1)};
  output.put("\"POLYGON((");
  for (std::size_t i = 0; i < xs.size(); ++i) {
    output.put_number(xs[i], precision);
    output.put(' ');
    output.put_number(ys[i], precision);
    output.put(i + 1 < xs.size() ? "," : "))\"");
  }
}

void put_header(Format format, std::size_t dims, bool points, Output& output) {
  if (format == Format::kWkt) {
    if (dims != 2 && !(dims == 3 && points)) {
      throw Error("wkt holds 2-D objects and 3-D points only; use --format csv");
    }
    output.put("id,time,geom\n");
  } else {
    output.put("id,time" + axis_columns(dims, ""));
    if (!points) {
      output.put(",radius" + axis_columns(dims, "min") + axis_columns(dims, "max"));
    }
    output.put('\n');
  }
}

// The usual format, so it is printed a whole line at a time.
void write_tsv(Generator& generator, bool points, Output& output) {
  const NumberPrinter counts(Precision(0));
  const NumberPrinter coordinates(generator.precision());
  const std::size_t longest_line = (2 + 2 * generator.dims()) * NumberPrinter::kRoom;
  for_each_snapshot(generator, [=, &output](ObjectId id, std::uint64_t time, BoxView box) {
    char* at = counts.ticks(output.room(longest_line), id);
    *at++ = '\t';
    at = counts.ticks(at, static_cast<std::int64_t>(time));
    *at++ = '\t';
    char* const upper = coordinates.list(at, box.lower(), '\t');
    if (points) {
      at = std::copy(at, upper, upper);
      at[-1] = '\n';
    } else {
      at = coordinates.list(upper, box.upper(), '\n');
    }
    output.advance_to(at);
  });
}

}  // namespace

void write_data(Generator& generator, Format format, Output& output) {
  const bool points = has_only_points(generator.scenario());
  const Precision precision = generator.precision();
  if (format == Format::kTsv) {
    write_tsv(generator, points, output);
    return;
  }
  put_header(format, generator.dims(), points, output);
  for_each_snapshot(generator, [&](ObjectId id, std::uint64_t time, BoxView box) {
    output.put_count(id);
    output.put(',');
    output.put_count(time);
    output.put(',');
    if (format == Format::kWkt) {
      put_wkt(box, points, precision, output);
    } else if (points) {
      output.put_numbers(box.lower(), precision);
    } else {
      put_region(box, precision, output);
    }
    output.put('\n');
  });
}

}  // namespace stdw
