// Where maintenance must not give a row another key. Writers still take their rows along there.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

namespace lss {

// Why no row of the table can be moved; or null.
const char* obstacle_to_moves(Relation table, const Attachment& attachment);

// Moves below SERIALIZABLE would hide the conflicts of serializable transactions (isolation.h).
// False if there is one now. If one begins before this transaction commits, the commit fails.
bool may_move_in_this_transaction();
void install_commit_check();

}  // namespace lss
