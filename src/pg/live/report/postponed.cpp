#include "pg/live/report/postponed.h"

#include "pg/live/report/batch.h"

extern "C" {
#include "access/table.h"
#include "catalog/namespace.h"
#include "utils/guc.h"
}

namespace lss {

PostponedReports& PostponedReports::of(RunningWrite& write) {
  if (write.postponed == nullptr) {
    MemoryContext caller = MemoryContextSwitchTo(write.memory);
    write.postponed = make<PostponedReports>(write.relid);
    MemoryContextSwitchTo(caller);
  }
  return static_cast<PostponedReports&>(*write.postponed);
}

void PostponedReports::begin_call(FieldSet given) {
  Call call{{.search_path = namespace_search_path, .given = given},
            GetCurrentSubTransactionId(),
            reports_.size()};
  GetUserIdAndSecContext(&call.caller.user, &call.caller.security);
  const bool same_caller = !calls_.empty() && calls_.back().caller == call.caller;
  if (same_caller && calls_.back().made_in == call.made_in) return;
  call.caller.search_path = same_caller ? calls_.back().caller.search_path
                                        : MemoryContextStrdup(memory_, namespace_search_path);
  calls_.push_back(call);
}

void PostponedReports::add(const Report& report) {
  reports_.push_back(report);
  bytes_ += sizeof report + reports_.back().move_to(memory_);
  if (bytes_ <= kMostBytes) return;
  ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
          errmsg("over 256 MB of reports are waiting for a statement that writes their table"),
          errhint("Send the reports in a statement of their own."));
}

// Subtransactions are numbered as they begin, so all from the aborted one on lie within it.
void PostponedReports::forget_from(SubTransactionId aborted) {
  for (; !calls_.empty() && calls_.back().made_in >= aborted; calls_.pop_back()) {
    reports_.erase(reports_.begin() + static_cast<std::ptrdiff_t>(calls_.back().first),
                   reports_.end());
  }
}

void PostponedReports::run() {
  MemoryContext caller = MemoryContextSwitchTo(memory_);
  for (std::size_t call = 0, next = 1; call < calls_.size(); call = next++) {
    while (next < calls_.size() && calls_[next].caller == calls_[call].caller) ++next;
    const std::size_t end = next < calls_.size() ? calls_[next].first : reports_.size();
    deliver(calls_[call].caller, std::span(reports_).first(end).subspan(calls_[call].first));
  }
  MemoryContextSwitchTo(caller);
}

// After an error, the rollback restores the user and the settings.
void PostponedReports::deliver(const Caller& caller, std::span<const Report> reports) const {
  Caller present;
  GetUserIdAndSecContext(&present.user, &present.security);
  SetUserIdAndSecContext(caller.user, caller.security);
  const int settings_level = NewGUCNestLevel();
  set_config_option("search_path", caller.search_path, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
                    true, 0, false);

  Relation table = table_open(relid_, RowExclusiveLock);
  Batch batch(table, require_usable_tracking(table), caller.given, reports.size(), nullptr);
  for (const Report& report : reports) batch.add(report);
  batch.finish();
  table_close(table, NoLock);

  AtEOXact_GUC(true, settings_level);
  SetUserIdAndSecContext(present.user, present.security);
}

}  // namespace lss
