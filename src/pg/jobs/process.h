// What all background processes of lss have in common: how they start, wait and survive errors.
#pragma once

#include "pg/base/boundary.h"

extern "C" {
#include "postmaster/bgworker.h"
}

namespace lss {

constexpr const char* kSafePath = "pg_catalog, pg_temp";

// A process that runs `function` of this library, once.
BackgroundWorker describe_process(const char* name, const char* function);
// The same for a process that the postmaster starts again a second after it has left with status 1,
// as it does on an error. It keeps its worker slot meanwhile. Status 0 ends it for good.
BackgroundWorker describe_restarted_process(const char* name, const char* function);

// Connects as a superuser, to no database if `database` is invalid. Defaults that the server or the
// database has for ordinary connections, such as an isolation level, are overridden.
enum class IfClosed { kFail, kConnect };  // for a database with ALLOW_CONNECTIONS false
void connect_process(Oid database, IfClosed if_closed);
// For the rest of the process's life, or until the next call.
void override_setting(const char* name, const char* setting);

// Waits until the time is up or the latch is set. Honours cancellation and reloads the settings.
void rest_for(long ms);

// Whether a command wants the database to itself, to drop, rename, move or copy it. Such a command
// locks the database, and then gives its connections 5 seconds to leave.
bool is_claimed(Oid database);

// Runs `body` outside any transaction. If it raises, the transaction that it has left open is
// rolled back, and the error is returned, in the current memory context. Otherwise null.
// Either way, the process is left with no advisory lock.
ErrorData* error_of(void (*body)(void* state), void* state);
template <class Body>
ErrorData* error_of(Body body) {
  return error_of([](void* state) { (*static_cast<Body*>(state))(); }, &body);
}
// Writes an error that `error_of` has returned to the server's log, as a warning.
void log_failure(const char* what, const ErrorData& error, const char* hint);

}  // namespace lss
