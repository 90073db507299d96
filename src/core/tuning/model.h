// The cost model: what a placement of a table's rows costs its readers and its writers.
//
// A cost is a slow-down: 0.1 is as bad as small queries that take 10% longer. Every row pays for
// the queries that read it in vain, for its updates that change cell, and for its share of a key;
// every layer pays for being searched.
#pragma once

#include <optional>

#include "core/layout.h"
#include "core/tuning/crowding.h"
#include "core/tuning/motion.h"

namespace lss {

struct Estimate {
  double cost = 0;
  double read_cost = 0;    // the part that is owed to queries
  double candidates = 0;   // rows that a query for a point among the objects reads in vain
  double changes = 0;      // the share of updates that change cell
  double selectivity = 0;  // the share of rows that a query for any point of the world reads

  struct Part {
    LayerId layer = 0;  // 0 is the top layer
    double share = 0;   // of the rows
    double selectivity = 0;
  };
  Vector<Part> parts;  // the layers that hold sampled rows, in key order

  Part part(LayerId layer) const;
};

// The share of the world that a cell covers, along x and y. The paper's selectivity is its mean
// over all rows.
double covered_share(const Box& cell, const Box& world);

// Where the table's pages are.
struct Paging {
  double uncached = 0;       // the share of them that have to be read in when they are needed
  double pages_per_row = 1;  // among rows that are near each other
};

class Model {
 public:
  // A layer, and those of its costs that do not depend on the row.
  struct Shape {
    LayerId id = 0;
    double stride = 0;
    double side = 0;
    bool shifted = false;
    double largest = 0;  // boxes up to this size always fit
    double reach = 0;    // from the origin
    // Of the rows that share a cell or a key along x and y, the share that does so along z too.
    double z_cell_share = 1;
    double z_key_share = 1;
    double z_exits = 0;
  };

  // The sample must not be empty, and must outlive the model. Without `motion`, a moderate one is
  // assumed. A `write_weight` above 1 leans towards writes, one below 1 towards reads.
  Model(const Sample& sample, const std::optional<Motion>& motion, double write_weight,
        const Paging& paging = {});

  const Sample& sample() const { return sample_; }
  const Crowding& crowding() const { return crowding_; }
  // Around the sampled boxes.
  const Box& world() const { return world_; }
  // The distance between neighbours in a zone, or in an even spread if that is less.
  double spacing(std::uint32_t zone) const;
  // The strides along z that are worth trying, as exponents.
  Vector<int> z_exponents() const;

  Shape shape(LayerId id) const;
  // Costs for a row, as if all rows were like it.
  double place_cost(const Shape& shape, std::uint32_t zone) const;
  double motion_cost(const Shape& shape, double size) const;
  double top_cost(std::uint32_t zone) const;
  double layer_cost() const;

  // For the sampled rows with these keys.
  Estimate estimate(std::span<const Key> keys) const;
  Estimate estimate(const Layout& layout) const;

 private:
  double reading_cost(double rows, std::uint32_t zone) const;
  double readers(const Shape& shape, std::uint32_t zone) const;
  double exits(const Shape& shape, double size) const;
  double overlapping(std::size_t row) const;
  double z_share(double height) const;
  void add_heights(Shape& shape, const Layer& layer) const;

  const Sample& sample_;
  Crowding crowding_;
  Box world_ = Box::nothing();
  double world_side_ = 0;
  Vector<std::pair<double, double>> heights_;  // of some rows with a z: its range, by lower end
  double with_z_ = 0;                          // their share
  Vector<double> attention_;                   // by zone: how much its queries count
  Motion motion_;
  double query_time_ = 0;
  double candidate_cost_ = 0;
  double change_cost_ = 0;
};

}  // namespace lss
