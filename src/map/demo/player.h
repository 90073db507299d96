// Plays a recorded feed as if it happened now, faster, and over and over. A point gets a course
// through its next reports. An object with a radius is a disc that is moved step by step.
#pragma once

#include <memory>

#include "map/demo/fences.h"
#include "map/demo/show.h"
#include "stdw/courses/fixes.h"

namespace lssmap::demo {

struct PlayOptions {
  std::optional<double> rate;      // times the feed's own pace
  std::optional<double> distance;  // of the watch on objects that come close
  std::optional<double> from;      // the time of the first report to play
};

// Throws stdw::Error.
std::unique_ptr<Show> make_player(const stdw::Feed& feed, const stdw::Fixes& fixes,
                                  std::vector<Fence> fences, const PlayOptions& options);

}  // namespace lssmap::demo
