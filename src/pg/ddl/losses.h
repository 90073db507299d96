// Warning of a statement that drops a part of an attachment, as schema tools do with whatever their
// model lacks. Only before the drop can a part be recognised, and only after the statement is it
// known whether the table or its geometry went too.
#pragma once

#include "pg/base/server.h"

namespace lss {

// For an object that a user's statement is about to drop.
void note_drop(Oid catalog, Oid object);
// In the event sql_drop, before anything is tidied up.
void warn_of_losses();
// Runs a statement of lss's own, which is meant to drop parts.
void drop_on_purpose(const char* sql);

}  // namespace lss
