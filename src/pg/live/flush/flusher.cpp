#include "pg/live/flush/flusher.h"

#include "pg/jobs/process.h"
#include "pg/jobs/service.h"
#include "pg/jobs/tasks.h"
#include "pg/live/flush/round.h"

extern "C" {
#include "storage/procarray.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr long kPauseMs = 50;
constexpr std::int64_t kRestartMicros = USECS_PER_SEC;

Haste haste_for(Departure why) {
  // Nobody can connect to end a trigger that hangs, so even the last chance has its limits.
  if (why == Departure::kShutdown) {
    return {.transaction_ms = 3000, .stall_ms = 10'000, .gives_way = false};
  }
  return {.transaction_ms = 1000, .stall_ms = 1000, .gives_way = true};
}

// At a shutdown the other connections are being ended too, and their locks will go with them. Those
// of a prepared transaction will not.
int wait_for_locks_ms(Departure why) {
  return why == Departure::kShutdown && CountDBBackends(MyDatabaseId) > 1 ? 10'000 : 0;
}

void flush_before_leaving(Departure why) {
  Haste haste = haste_for(why);
  Vector<Oid> tables;
  for (const Leftover& it : leftovers_of(MyDatabaseId)) tables.push_back(it.relid);
  const auto is_over = [&](Oid relid) {
    bool again = false;
    const ErrorData* error = error_of([&] { again = flush_in_haste(relid, haste); });
    if (error == nullptr) return !again;
    if (error->sqlerrcode == ERRCODE_QUERY_CANCELED) return false;
    log_failure("flush a table", *error, "The other tables are flushed all the same.");
    return true;
  };
  std::erase_if(tables, is_over);
  const TimestampTz first_pass_end = GetCurrentTimestamp();
  for (bool last_pass = false; !tables.empty() && !last_pass;) {
    rest_for(kPauseMs);
    last_pass =
        TimestampDifferenceExceeds(first_pass_end, GetCurrentTimestamp(), wait_for_locks_ms(why));
    std::erase_if(tables, is_over);
  }
  if (why == Departure::kShutdown) return;
  for (const Leftover& it : leftovers_of(MyDatabaseId)) {
    schedule_task(TaskKind::kFlush, it.relid, GetCurrentTimestamp() + kRestartMicros);
  }
}

void log_leftovers(Oid database, Departure why) {
  for (const Leftover& it : leftovers_of(database)) {
    const auto count = static_cast<long long>(it.pending);
    if (why == Departure::kShutdown) {
      ereport(WARNING, errcode(ERRCODE_WARNING),
              errmsg("lss has dropped %lld pending positions of \"%s\" at shutdown", count,
                     NameStr(it.name)),
              errdetail("Their rows in table %u of database %u could not be updated, and keep the "
                        "positions that they had.",
                        it.relid, database),
              errhint("Look for a prepared transaction that holds the rows or has read them, or "
                      "for a trigger that "
                      "fails or hangs."));
    } else {
      ereport(WARNING, errcode(ERRCODE_WARNING),
              errmsg("the lss flusher has left %lld pending positions of \"%s\"", count,
                     NameStr(it.name)),
              errdetail("It takes them up again in a second. They are lost if the server stops, or "
                        "database %u is dropped, before then.",
                        database));
    }
  }
}

}  // namespace

void install_flusher() {
  set_task_handler(TaskKind::kFlush, flush_when_due);
  define_service(ServiceKind::kFlusher,
                 {.name = "lss flusher",
                  .work = [] { return run_due_task(TaskKind::kFlush); },
                  .is_idle = [] { return leftovers_of(MyDatabaseId).empty(); },
                  .wind_up = flush_before_leaving,
                  .log_leftovers = log_leftovers});
}

}  // namespace lss
