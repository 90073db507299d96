// Which tables lss keeps in the order of their keys, so that neighbours share pages.
#pragma once

#include "pg/base/server.h"

namespace lss {

struct Attachment;

// lss.keep_order
extern bool keep_order;
void define_keep_order();

// Whether the keys in column `iv` give the order. Of several attached columns, the first does,
// unless the user has another order in mind.
bool decides_order(Relation table, std::span<const Attachment> attached, AttrNumber iv);
// Whether the table is large enough for updates to spend time on its order.
bool is_worth_steering(Relation table);

}  // namespace lss
