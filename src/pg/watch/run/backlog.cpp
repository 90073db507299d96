#include "pg/watch/run/backlog.h"

#include "pg/live/store/budget.h"
#include "pg/live/store/xact_stamp.h"

extern "C" {
#include "utils/guc.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

int cap_kilobytes = 4 * 1024 * 1024;
// A step counts as at least this, since the list of them is kept in memory.
constexpr std::size_t kLeastStepBytes = 1024;

std::size_t counted_size(const Backlog::Step& step) { return std::max(step.size, kLeastStepBytes); }

}  // namespace

void define_watch_backlog() {
  DefineCustomIntVariable("lss.watch_backlog", "Caps the changes that wait for one watch.",
                          "Beyond it they are dropped, and the watch starts again from its tables.",
                          &cap_kilobytes, cap_kilobytes, 1, MAX_KILOBYTES, PGC_SIGHUP, GUC_UNIT_KB,
                          nullptr, nullptr, nullptr);
}

void Backlog::add(Step step) {
  if (step.is_stored()) {
    stored_bytes_ += counted_size(step);
  } else {
    held_ += sizeof step + step.size;
  }
  steps_.push_back(std::move(step));
}

Ticket Backlog::take_queue() {
  MemoryContext caller = MemoryContextSwitchTo(memory_);
  Ticket horizon;
  dsa_pointer next = InvalidDsaPointer;
  Channels::with(watch_, [&](Channel& channel) {
    horizon = Channels::get().last_ticket();
    next = std::exchange(channel.first, InvalidDsaPointer);
    channel.last = InvalidDsaPointer;
    channel.held += std::exchange(channel.queued, 0);
  });
  while (DsaPointerIsValid(next)) {
    Fragment& it = *at<Fragment>(next);
    add({.ticket = {horizon.era, it.ticket},
         .call = it.call,
         .made = it.made,
         .size = it.size,
         .changes = Vector<char>(it.changes(), it.changes() + it.size)});
    dsa_free(shared_area(), std::exchange(next, it.next));
  }
  MemoryContextSwitchTo(caller);
  return horizon;
}

void Backlog::discover(BacklogTable& table, std::uint64_t first, std::uint64_t last) {
  std::uint64_t xid = 0;
  std::size_t size = 0;
  table.read(watch_, first, last, [&](const BacklogTable::Row& row) {
    if (std::exchange(xid, row.xid) != row.xid) size = 0;
    size += row.changes.size();
    if (!row.seal) return;
    add({.ticket = row.seal->ticket,
         .xid = xid,
         .call = row.seal->call,
         .made = row.seal->made,
         .size = size});
  });
}

// Those that the snapshot sees as ended are no longer of interest to the channel.
void Backlog::place_prepared(std::size_t from) {
  Channels::with(watch_, [&](Channel& channel) {
    const auto ended =
        std::ranges::remove_if(std::span(channel.prepared).first(channel.prepared_count),
                               [&](const Channel::Prepared& it) {
                                 if (XidInMVCCSnapshot(it.xid, GetActiveSnapshot())) return false;
                                 for (Step& step : std::span(steps_).subspan(from)) {
                                   if (static_cast<TransactionId>(step.xid) != it.xid) continue;
                                   step.ticket.number = it.after;
                                   step.comes_after = true;
                                 }
                                 return true;
                               });
    channel.prepared_count -= ended.size();
  });
}

// A cancel request in the middle would have steps found twice.
void Backlog::discover() {
  MemoryContext caller = MemoryContextSwitchTo(memory_);
  const SnapshotData& snapshot = *GetActiveSnapshot();
  BacklogTable table(AccessShareLock);
  const std::size_t known = steps_.size();
  HOLD_INTERRUPTS();
  for (const std::uint64_t xid : running_) discover(table, xid, xid);
  discover(table, next_xid_, BacklogTable::kLastXid);
  next_xid_ = widen(snapshot.xmax);
  running_.clear();
  for (const TransactionId xid : std::span(snapshot.xip, snapshot.xcnt))
    running_.push_back(widen(xid));
  // A transaction that is being prepared is there twice.
  std::ranges::sort(running_);
  running_.erase(std::ranges::unique(running_).begin(), running_.end());
  place_prepared(known);
  RESUME_INTERRUPTS();
  table.close();

  const auto order = [](const Step& it) { return std::pair(it.ticket, it.comes_after); };
  const auto start = steps_.begin() + static_cast<std::ptrdiff_t>(std::max(first_, closed_off_));
  const auto fresh = std::max(start, steps_.begin() + static_cast<std::ptrdiff_t>(sorted_));
  if (fresh != steps_.end()) {
    const auto least = order(*std::ranges::min_element(fresh, steps_.end(), {}, order));
    std::ranges::sort(std::ranges::upper_bound(start, fresh, least, {}, order), steps_.end(), {},
                      order);
  }
  sorted_ = steps_.size();
  MemoryContextSwitchTo(caller);
}

Vector<char> Backlog::changes_of(const Step& step) const {
  if (!step.is_stored()) return {step.changes.begin(), step.changes.end()};
  Vector<char> changes;
  changes.reserve(step.size);
  MemoryContext caller = MemoryContextSwitchTo(CurTransactionContext);
  BacklogTable table(AccessShareLock);
  table.read(watch_, step.xid, step.xid, [&](const BacklogTable::Row& row) {
    changes.insert(changes.end(), row.changes.begin(), row.changes.end());
  });
  table.close();
  MemoryContextSwitchTo(caller);
  return changes;
}

void Backlog::pop() {
  Step& step = steps_[first_++];
  if (step.is_stored()) {
    judged_.push_back(step.xid);
    stored_bytes_ -= counted_size(step);
  } else {
    held_ -= sizeof step + step.size;
    step.changes.clear();
    step.changes.shrink_to_fit();
  }
  if (2 * first_ < steps_.size()) return;
  steps_.erase(steps_.begin(), steps_.begin() + static_cast<std::ptrdiff_t>(first_));
  closed_off_ -= std::min(closed_off_, first_);
  sorted_ -= std::min(sorted_, first_);
  first_ = 0;
}

void Backlog::close_off(Vector<char> changes, TimestampTz now) {
  if (changes.empty()) return;
  MemoryContext caller = MemoryContextSwitchTo(memory_);
  Step step{.ticket = {}, .made = now, .size = watch::kTimeBytes + changes.size()};
  step.changes.resize(step.size);
  char* at = step.changes.data();
  watch::write_time(at, now);
  std::ranges::copy(changes, at);
  add(std::move(step));
  closed_off_ = sorted_ = steps_.size();
  MemoryContextSwitchTo(caller);
}

bool Backlog::is_past_limit() const {
  return stored_bytes_ > static_cast<std::size_t>(cap_kilobytes) * 1024;
}

void Backlog::write(bool drops_all) const {
  if (judged_.empty() && !drops_all) return;
  BacklogTable table(RowExclusiveLock);
  if (drops_all) {
    table.remove(watch_, 0, BacklogTable::kLastXid);
  } else {
    for (const std::uint64_t xid : judged_) table.remove(watch_, xid, xid);
  }
  table.close();
}

void Backlog::forget() {
  steps_.clear();
  steps_.shrink_to_fit();
  judged_.clear();
  running_.clear();
  first_ = closed_off_ = sorted_ = held_ = stored_bytes_ = next_xid_ = 0;
}

}  // namespace lss
