#pragma once

#include "core/box.h"
#include "core/serialized.h"

namespace lss {

struct DistanceBounds {
  double lower = 0;
  double upper = kInfinity;
};

// Bounds on the distance that PostGIS would give between a row and a given geometry.
class Metric {
 public:
  // Where the nearest cells are, in the space of the keys. Any point is right; a good one is fast.
  virtual Point centre() const = 0;
  // No row whose box lies within `cell` is nearer than this.
  virtual double lower(const Box& cell) const = 0;
  // No EMPTY row is nearer than this. Infinity stands for NULL.
  virtual double lower_of_empty() const { return kInfinity; }
  // Whether rows are cast to geography, so that cells anywhere may be near; see `Home`.
  virtual bool wraps() const { return false; }
  // For a row whose box holds its vertices. If not `whole`, only its header has been read.
  virtual DistanceBounds of_row(const Header& row, bool whole) const = 0;

 protected:
  ~Metric() = default;
};

// `<->` in two dimensions, and `<<->>` in three.
class StraightMetric final : public Metric {
 public:
  // `other` is a whole geometry.
  StraightMetric(const Header& other, int dims);

  Point centre() const override;
  double lower(const Box& cell) const override;
  double lower_of_empty() const override { return dims_ == 2 ? kInfinity : 0; }
  DistanceBounds of_row(const Header& row, bool whole) const override;

 private:
  Box box_;  // unbounded if nothing is known
  int dims_;
  std::int32_t srid_;
  bool is_point_ = false;
  double slack_ = 0;
};

// `<#>`: the distance between float4 boxes in the plane, whatever their SRIDs.
class BoxMetric final : public Metric {
 public:
  // `other` is a whole geometry.
  explicit BoxMetric(const Header& other);

  Point centre() const override;
  double lower(const Box& cell) const override;
  double lower_of_empty() const override;
  DistanceBounds of_row(const Header& row, bool /*whole*/) const override {
    return {lower(row.box)};
  }

 private:
  Box box_;  // unbounded if nothing is known
};

}  // namespace lss
