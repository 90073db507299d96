// The arguments of lss.watch_within and lss.watch_nearest, checked and made into the SQL of a
// watch's definition (watch/run/definition.h).
#pragma once

#include "pg/base/server.h"

#include "pg/watch/run/definition.h"

namespace lss {

struct WatchRequest {
  enum class Kind { kWithin, kNearest };

  // Locks both tables against writers, until the transaction ends.
  static WatchRequest of(FunctionCallInfo fcinfo, Kind kind);

  const char* name = nullptr;
  WatchSettings settings;  // without its tables
  std::array<Oid, 2> tables{};
  std::array<AttrNumber, 2> keys{};
  std::array<AttrNumber, 2> shapes{};
  const char* targets_sql = nullptr;  // those after the settings
};

// Locks tables and their partitions. It never waits for one while it holds another, so no writer
// meets a deadlock, in whatever order it takes them.
void lock_together(std::span<const Oid> tables, LOCKMODE lock);

}  // namespace lss
