// Redis as a contender: the objects are the members of one sorted set, and a batch is one GEOADD.
#pragma once

#include <array>
#include <span>

#include "bench/contest/checker.h"
#include "bench/contest/writes.h"
#include "bench/redis/client.h"

namespace bench::redis {

class GeoSet {
 public:
  // Starts empty. The square world is mapped linearly to the square degree north-east of 10° E, 50°
  // N.
  GeoSet(Client& client, double world_side);

  // Inserts and updates of points. Throws if a command adds too few or too many members.
  void play(std::span<const Write> writes, WriteTally& tally);
  // The set has to hold these objects and no others, each within a geohash cell of its position.
  void check(std::span<const Change> objects, Checker& checker);

 private:
  [[nodiscard]] std::array<double, 2> degrees(const Change& change) const;

  Client& client_;
  double world_side_;
};

}  // namespace bench::redis
