// The service `lss watcher`, which keeps up all watches of one database, in turns.
#pragma once

namespace lss {

// To be called when the library is loaded. If that is at the server's start, it also registers the
// process that starts the watchers of all databases.
void install_watcher();
// Whether this process is one.
bool is_watcher();

}  // namespace lss
