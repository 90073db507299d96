// Tells a table's watches of the reports that one call absorbs.
//
// A report is absorbed only if every watch is there to judge it, and has room for it. Otherwise it
// is written, and reaches the watch through the backlog like any update.
#pragma once

#include "pg/base/server.h"

#include "pg/jobs/service.h"
#include "pg/live/store/tracking.h"
#include "pg/watch/feed/channel.h"

namespace lss {

class Announcer {
 public:
  explicit Announcer(const Tracking& tracking);
  // To be called before `around`, and before any page is locked.
  void prepare();

  // Calls `absorb()`, which sets the verdicts of `reports`; false if a watch could not take them.
  // It runs under the channels' lock, so the order of tickets is the order in which reports were
  // absorbed.
  template <class Absorb>
  bool around(std::span<Report* const> reports, Absorb absorb) {
    if (!outlets_.empty() && !reserve(reports)) return false;
    absorb();
    if (!outlets_.empty()) publish(reports);
    return true;
  }
  // The step ends, unless the call has also written rows. It then ends with the transaction.
  void finish();

 private:
  struct Outlet {
    const Tap* tap;
    std::array<std::int8_t, watch::kMostColumns> fields;  // of each column, or -1
    Channel* channel = nullptr;
    dsa_pointer fragment = InvalidDsaPointer;
  };

  bool reserve(std::span<Report* const> reports);
  void publish(std::span<Report* const> reports);
  static void write(const Outlet& outlet, const Report& report, char*& at);

  Vector<Outlet> outlets_;
  Gate gate_;
  CallNumber call_ = 0;
  std::uint64_t journal_length_ = 0;
};

}  // namespace lss
