// Where maintenance must not give a row another key. Writers still take their rows along there.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

namespace lss {

// Why no row of the table can be moved; or null.
const char* obstacle_to_moves(Relation table, const Attachment& attachment);

// For moves in a user's transaction that is not SERIALIZABLE. They would hide the conflicts of a
// serializable transaction that has read the rows (courtesy.h). False, with a warning, if there is
// such a reader now. If one comes before the commit, that fails.
bool may_move_in_this_transaction(Relation table);
void install_commit_check();

}  // namespace lss
