// What a reader needs to know of the machine and the server to judge the figures.
#pragma once

#include "bench/db/connection.h"
#include "bench/report/results.h"

namespace bench {

// Fills in the date, the machine, and the settings as `db` has them.
void record_environment(Connection& db, Results& results);

double shared_buffers_bytes(Connection& db);
double checkpoints_so_far(Connection& db);

}  // namespace bench
