#pragma once

#include <string>
#include <vector>

#include "stdw/box.h"

namespace stdw {

// Snapshots that are held in memory: an outside feed, or a sample to draw.
struct Tracks {
  explicit Tracks(std::size_t dims) : boxes(dims) {}

  // The box around all snapshots, of which there must be one.
  [[nodiscard]] Box bounds() const {
    Box box(boxes[0]);
    for (std::size_t i = 1; i < ids.size(); ++i) {
      box.include(boxes[i]);
    }
    return box;
  }
  void add(ObjectId id, double time, BoxView box) {
    ids.push_back(id);
    times.push_back(time);
    boxes.push_back(box);
    objects = std::max<std::size_t>(objects, id);
  }

  // One of each for every snapshot, in the order of time.
  std::vector<ObjectId> ids;
  std::vector<double> times;
  BoxList boxes;

  std::size_t objects = 0;         // every id from 1 to this has a snapshot
  std::vector<std::string> names;  // what a feed calls its objects, from id 1 on
  std::size_t skipped = 0;         // broken rows of a feed that were left out
  std::vector<std::string> notes;  // of the feed
};

}  // namespace stdw
