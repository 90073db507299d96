// What attaching a column will change, or has changed. lss.preflight lists the findings, and
// lss.attach raises them. They come from the catalogs and the statistics: no row is read, and none
// of the user's functions is run.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"

namespace lss {

struct Finding {
  enum class Severity { kError, kWarning, kNote };

  Severity severity;
  const char* kind;
  const char* object;   // as SQL names it
  const char* message;  // in the style of an error's
  const char* remedy;   // whole sentences; null if there is nothing to do
  int sqlstate = ERRCODE_WARNING;
};

// A table that the caller has locked, with its partitions. It may have the key column or not.
struct Candidate {
  Oid relid;
  AttrNumber geom;
  const char* iv;
};

// Why the table cannot be given the key column.
Vector<Finding> refusals_of(const Candidate& candidate);
// All other findings.
Vector<Finding> consequences_for(const Candidate& candidate);
// One of those, which a new subscription can bring about too.
Finding keyless_subscriber(Oid relid);

}  // namespace lss
