// Whether the scan does what one of the table's other indexes does.
#pragma once

#include "pg/base/server.h"

namespace lss {

struct Replacement {
  enum class Kind {
    kWhole,     // the index can go
    kWithWork,  // it can go once the user has done or checked something
    kNone,
  };
  Kind kind;
  const char* advice;  // whole sentences
};

// For an index that reads `geom`. `iv` names the key column, which the table need not have yet.
Replacement replacement_of(Relation table, Relation index, AttrNumber geom, const char* iv);

}  // namespace lss
