// Making a tracked table's view, and keeping it out of the way of the user's migrations. All of it
// is ordinary DDL, run as the current user.
#pragma once

#include "pg/base/server.h"

namespace lss {

// Creates it, or gives it the table's present columns.
void define_live_view(Oid relid, AttrNumber geom);

// PostgreSQL will not drop or retype a column that a view reads. So before such a command the view
// is hollowed: it keeps its name, rights and columns, but reads only the geometry. After the
// command, a hollow view is made anew.
bool view_reads(Oid view, Oid relid, AttrNumber column);
void hollow_live_view(Oid view, Oid relid, AttrNumber geom);
// With `cascade`, what depends on the view is dropped; otherwise that raises an error.
void remake_live_view(Oid view, Oid relid, AttrNumber geom, bool cascade);

// The qualified name `<table><suffix>`, which must be free. `what` is for the error.
const char* name_beside(Oid relid, const char* suffix, const char* what);
// Gives a relation that the current user has just made to a role.
void hand_over(const char* relation, Oid owner);
Oid owner_of(Oid relid);

}  // namespace lss
