// What one read of a layer gave, and the difference between two such.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "map/box.h"

namespace lssmap {

// The texts are JSON, made once for all viewers.
struct Row {
  std::string key;
  std::string shape;
  std::string look;  // `label,colour`, or empty
  Box box;
};

struct Snapshot {
  Box window;
  std::vector<Row> rows;  // in the order of their keys, which differ
  std::string density;    // JSON, in place of the rows if they are too many
};

// Brings rows into that order. Keys that a view repeats get a NUL and a number.
void sort_rows(std::vector<Row>& rows);

// What a viewer has of a layer: those rows of a snapshot that meet a window.
struct Sight {
  std::shared_ptr<const Snapshot> snapshot;
  Box window;
};

// The messages that turn `before` into `after`: none if they are alike, unless `is_due`. Each is
// small enough for a browser to parse between two frames, and the last has "done".
std::vector<std::string> changes(int slot, const Sight& before, const Sight& after, bool is_due);

}  // namespace lssmap
