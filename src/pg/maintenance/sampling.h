// A sample of a table's boxes and keys, at a cost that does not grow with the table.
#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "core/tuning/crowding.h"

extern "C" {
#include "access/transam.h"
}

namespace lss {

struct TableSample {
  Sample sample;     // of the rows that a cell can hold
  Vector<Key> keys;  // theirs
  bool empties_on_top = false;
  double written = 0;  // the share of all rows that were written since `Sampling::since`
};

struct Sampling {
  static constexpr BlockNumber kMostBlocks = 8192;

  std::uint64_t seed = 0;
  BlockNumber blocks = kMostBlocks;
  TransactionId since = InvalidTransactionId;
};

// With the active snapshot. The same rows and seed give the same sample.
TableSample draw_sample(Relation table, AttrNumber geom, AttrNumber iv, const Grid& grid,
                        const Sampling& how = {});

}  // namespace lss
