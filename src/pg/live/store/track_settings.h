// What lss.track has been told. It is kept as the arguments of the trigger lss.note_write:
//
//   constraint, max_lag, search_path [, 'inbox'] [, 'carry=NAME' ...] [, 'time=NAME'] [, 'ahead=N']
//
// Lengths of time are in microseconds. Columns go by name, as their numbers change in a dump.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "datatype/timestamp.h"
}

namespace lss {

constexpr std::int64_t kMaxLag = 366 * USECS_PER_DAY;
constexpr std::int64_t kMaxAhead = 100 * kMaxLag;

struct TrackSettings {
  static constexpr int kFewestArguments = 3;
  static constexpr std::int64_t kUsualAhead = USECS_PER_DAY;

  // The strings stay those of the trigger.
  static TrackSettings of(const Trigger& trigger);
  const char* arguments_sql() const;

  bool carries(std::string_view column) const;
  void carry_too(const char* column);

  const char* constraint = nullptr;
  std::int64_t max_lag = USECS_PER_MINUTE;
  const char* search_path = nullptr;  // for the user's triggers in a background flush
  bool has_inbox = false;
  List* carry = NIL;  // of char; with the time column, and those that the geometry is made of
  const char* time_column = nullptr;
  std::int64_t max_ahead = kUsualAhead;
};

}  // namespace lss
