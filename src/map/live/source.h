// The database, as the feeds share it.
#pragma once

#include "map/db/catalog.h"
#include "map/live/poller.h"

namespace lssmap {

struct Source {
  Source(const bench::Address& address, const Limits& bounds)
      : limits(bounds), layers(address, 6), events(address, 2) {}

  const Limits limits;
  Pool layers;
  Pool events;  // and the catalog, so that slow layers hold up neither
  Latest<Catalog> catalog;
  Bell changed;  // rung when a viewer may have something to send
};

// The page says once that the database is away, and not for each layer.
inline std::string problem_of(const std::exception& error) {
  if (dynamic_cast<const Unreachable*>(&error) != nullptr) return "";
  const auto* refusal = dynamic_cast<const DatabaseError*>(&error);
  return refusal != nullptr ? refusal->summary : error.what();
}

}  // namespace lssmap
