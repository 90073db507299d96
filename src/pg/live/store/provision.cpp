#include "pg/live/store/provision.h"

#include "pg/jobs/tasks.h"

extern "C" {
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr std::int64_t kLeastPatience = 2 * USECS_PER_SEC;
constexpr std::int64_t kMostPatience = 5 * USECS_PER_SEC;
// A flush counts as stuck when it has been due, or has written nothing, for this long.
constexpr std::int64_t kStuckMicros = 5 * USECS_PER_SEC;

std::int64_t time_to_flush(const Positions& positions) {
  return 2 * positions.last_flush_micros + USECS_PER_SEC;
}

// A flush starts early enough to be over in time.
std::int64_t delay_of_flush(const Tracking& tracking, const Positions& positions) {
  const std::int64_t needed =
      std::max(tracking.settings.max_lag / 10, time_to_flush(positions) + kLeastPatience);
  return tracking.settings.max_lag - std::min(needed, tracking.settings.max_lag * 2 / 3);
}

const char* why_no_flusher(const Presence& flusher) {
  return flusher.absence == nullptr ? nullptr
                                    : psprintf("the database has no flusher: %s", flusher.absence);
}

const char* why_stuck(const Positions& positions, TimestampTz flusher_since) {
  const TimestampTz limit = GetCurrentTimestamp() - kStuckMicros;
  if (const TimestampTz alive = positions.flush_alive; alive != 0) {
    return alive < limit ? "its flush is stuck, in a trigger or behind a lock" : nullptr;
  }
  const TimestampTz due = positions.flush_due;
  return due != 0 && std::max(due, flusher_since) < limit
             ? "its flush is overdue: the table is locked, or the flusher and the workers that it "
               "can get are busy with other tables; see max_worker_processes"
             : nullptr;
}

}  // namespace

Provision provide_flush(const Tracking& tracking, Positions& positions) {
  // First, so that the flusher gets a worker slot before the launcher does.
  const Presence flusher = summon(ServiceKind::kFlusher);
  const char* obstacle = nullptr;
  if (!schedule_flush(tracking, positions)) {
    obstacle = "too many tables are waiting for a flush";
  } else if (flusher.absence == nullptr) {
    obstacle = why_stuck(positions, flusher.since);
  }
  if (flusher.absence != nullptr) {
    obstacle = why_no_flusher(flusher);
  }
  if (positions.lacks_provision != (obstacle != nullptr)) {
    positions.lacks_provision = obstacle != nullptr;
  }
  return {obstacle == nullptr ? flusher.gate : Gate(), obstacle};
}

// Whether a worker slot is free can only be found out by asking for it, as the next report would.
const char* obstacle_to_flush(const Tracking& tracking, bool has_pending) {
  Positions* positions = tracking.positions();
  if (positions != nullptr && (positions->lacks_provision || has_pending)) {
    return provide_flush(tracking, *positions).obstacle;
  }
  return may_be_absent(ServiceKind::kFlusher) ? why_no_flusher(summon(ServiceKind::kFlusher))
                                              : nullptr;
}

bool schedule_flush(const Tracking& tracking, Positions& positions) {
  prepare_scheduling();
  if (positions.flush_due != 0) return true;
  const TimestampTz due = GetCurrentTimestamp() + delay_of_flush(tracking, positions);
  // It is set before the task is scheduled. A flush clears it before it reads the entries, so
  // either that flush sees our position, or we see 0 and schedule another.
  positions.flush_due = due;
  if (schedule_task(TaskKind::kFlush, tracking.relid, due) == Scheduled::kRefused) {
    positions.flush_due = 0;
    return false;
  }
  wake(ServiceKind::kFlusher);
  return true;
}

std::int64_t patience_of_flush(const Tracking& tracking, const Positions& positions) {
  return std::clamp(tracking.settings.max_lag / 10 - time_to_flush(positions), kLeastPatience,
                    kMostPatience);
}

}  // namespace lss
