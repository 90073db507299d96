#pragma once

#include "pg/base/server.h"

#include "pg/watch/run/definition.h"

namespace lss {

// Changes whenever rows may have changed unseen: with the tables' files, partitions and triggers.
// It takes no lock.
struct Fingerprint {
  static Fingerprint of(const Definition& definition);
  bool operator==(const Fingerprint&) const = default;

  std::uint64_t hash = 0;
  Oid unseen = InvalidOid;  // a table on which the watch's triggers are missing or off
};

}  // namespace lss
