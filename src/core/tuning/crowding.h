// How crowded a table is, by place and by scale, from a sample of its rows.
//
// A quadtree over the sample's centres splits wherever a square holds more than a few dozen of
// them. Its leaves are the zones. For each zone it tells how many rows share a square of a given
// side with one of the zone's rows. That is counted from pairs of sampled rows, so it also holds
// for rows along a road or piled on one spot; below the sample's resolution it is extrapolated.
#pragma once

#include <cstdint>
#include <span>

#include "core/box.h"
#include "core/host.h"

namespace lss {

struct Sample {
  int dims = 2;
  double rows = 0;     // in the table, counting only those that have a box
  Vector<Box> boxes;   // drawn evenly from those
  double courses = 0;  // the share of them that are lines with M
};

class Crowding {
 public:
  // A node of the tree, which splits one axis at a time. A leaf has `axis` < 0.
  struct Node {
    int axis = -1;
    double split = 0;
    std::uint32_t low = 0;  // of a leaf: its zone
    std::uint32_t high = 0;
  };

  // The sample must not be empty.
  explicit Crowding(const Sample& sample);

  const Node& root() const { return nodes_.back(); }
  const Node& node(std::uint32_t number) const { return nodes_[number]; }
  std::size_t zones() const { return curves_.size(); }
  std::uint32_t zone_of(std::size_t row) const { return zone_of_[row]; }

  // The other rows in a square of this side that holds a row of the zone.
  double neighbours(std::uint32_t zone, double side) const;
  // About the distance between distinct positions in the zone; infinite if it has only one.
  double spacing(std::uint32_t zone) const;

 private:
  struct Member {
    std::array<double, 2> centre;
    std::uint32_t row;
  };
  struct Square {
    std::array<double, 2> corner;
    int level;  // its side is 2^level
  };
  using Members = std::span<Member>;

  std::uint32_t split(Members members, const Square& square, int axis);
  std::uint32_t add_zone(Members members, const Square& square);
  static void count_pairs(Members members, const Square& square, int axis, std::span<double> pairs);

  double scale_ = 0;  // rows for each sampled one
  int top_level_ = 0;
  Vector<Node> nodes_;
  Vector<std::uint32_t> zone_of_;
  Vector<float> path_;            // while building: the neighbours in each square around this one
  Vector<Vector<float>> curves_;  // by zone: sampled neighbours at each level, from the top down
};

}  // namespace lss
