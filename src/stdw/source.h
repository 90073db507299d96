#pragma once

#include <cstddef>
#include <span>

#include "stdw/box.h"
#include "stdw/precision.h"
#include "stdw/random.h"

namespace stdw {

// Where a workload gets its objects from: the Generator, or a Recording of an outside feed.
class Source {
 public:
  Source() = default;
  Source(const Source&) = default;
  Source(Source&&) = default;
  Source& operator=(const Source&) = default;
  Source& operator=(Source&&) = default;
  virtual ~Source() = default;

  [[nodiscard]] virtual BoxView universe() const = 0;
  [[nodiscard]] virtual Precision precision() const = 0;
  // How many objects create() can make.
  [[nodiscard]] virtual std::size_t capacity() const = 0;

  // Makes the next object, at its first snapshot. Ids count from 1.
  virtual ObjectId create() = 0;
  // Takes one object to its next snapshot.
  virtual void step(ObjectId id) = 0;
  // The object's present box, snapped to precision().
  virtual void read(ObjectId id, Box& box) const = 0;
  // Draws a place that objects head for. Returns false if the source knows of none.
  virtual bool draw_destination(Random& random, std::span<double> point) const = 0;

  [[nodiscard]] std::size_t dims() const { return universe().dims(); }
  [[nodiscard]] Box box(ObjectId id) const {
    Box result;
    read(id, result);
    return result;
  }
};

}  // namespace stdw
