#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/host.h"
#include "core/lattice.h"
#include "core/layer.h"

namespace lss {

// What keys mean: either the paper's fixed layers over a world, or the self-describing lattice.
class Grid {
 public:
  static constexpr int kMaxLayers = 32;  // below the top layer

  // The lattice, in two or three dimensions.
  explicit Grid(int dims = 2) : dims_(dims) {}
  // `divisions` is like "50s,41s,1". Throws `Error`.
  Grid(const Box& world, int dims, std::string_view divisions, std::int32_t srid = 0);

  // The text form: "auto", "auto 3d" or "50s,41s,1 over SRID=3857;BOX(0 0,500 500)".
  static Grid parse(std::string_view text);
  Vector<char> text() const;

  bool is_fixed() const { return fixed_; }
  int dims() const { return dims_; }
  std::int32_t srid() const { return srid_; }
  const Box& world() const { return world_; }

  // The key of the unbounded cell, which holds anything.
  Key top() const { return top_; }
  // The key of NULL and EMPTY.
  Key nowhere() const { return fixed_ ? top_ : kNowhereKey; }

  // The layers of a fixed grid, bottom up, without the top layer.
  int layer_count() const { return layer_count_; }
  Layer layer(int number) const;

  // Nothing for the top key, the key of nowhere and keys that have no meaning.
  std::optional<Layer> layer_of(Key key) const;
  // Whether `key` is a right key for a row with this box.
  bool covers(Key key, const Box& box) const;
  // On a fixed grid: a cell of the lowest layer that holds the box. Without a usable `step`, the
  // paper's first fit.
  Key place(const Box& box, const Point& step = {}) const;

 private:
  struct Division {
    std::uint32_t count = 1;
    bool shifted = false;
    Key base = 0;
  };

  void add_layer(std::uint64_t count, bool shifted);

  bool fixed_ = false;
  int dims_ = 2;
  std::int32_t srid_ = 0;
  int layer_count_ = 0;
  Key top_ = kTopKey;
  Box world_;
  std::array<Division, kMaxLayers> divisions_{};
};

}  // namespace lss
