// Flushing at a clean shutdown.
//
// No process can be started once a shutdown has begun, so one waits in the database for as long as
// reports come in. The server lets it finish before the last checkpoint.
#pragma once

namespace lss {

// Does nothing if this database has one, or there is no room for it. Raises no error.
void start_vigil();

}  // namespace lss
