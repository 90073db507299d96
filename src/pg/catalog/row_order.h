// Which tables lss keeps in the order of their keys, so that neighbours share pages.
#pragma once

#include "pg/base/server.h"

namespace lss {

// lss.keep_order
extern bool keep_order;
void define_keep_order();

// Whether the user has an order in mind: the table is clustered on an index, or has a BRIN index,
// which is of use only while the rows lie in the order of its column.
bool has_own_order(Relation table);
// Whether the table is large enough for updates to spend time on its order.
bool is_worth_steering(Relation table);

}  // namespace lss
