#include "pg/watch/feed/journal.h"

#include "pg/base/boundary.h"
#include "pg/base/wait_point.h"
#include "pg/jobs/service.h"
#include "pg/watch/feed/backlog_table.h"

extern "C" {
#include "access/xact.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr std::size_t kMostInMemory = std::size_t{512} << 10U;
constexpr std::int64_t kTimeGrain = 1000;

// Changes that one subtransaction has made, or has inherited from those that it has released.
struct Segment {
  SubTransactionId owner;
  std::int64_t part;  // the bytes that came before it, rolled back or not
  // If it is in the backlog already, but a rollback could take those rows and leave its changes.
  SubTransactionId stored_by = InvalidSubTransactionId;
  Vector<char> changes{};
};

class Journal {
 public:
  explicit Journal(Oid watch) : watch_(watch) {}

  Oid watch() const { return watch_; }

  void add(const watch::NewChange& change) {
    const SubTransactionId current = GetCurrentSubTransactionId();
    if (segments_.empty() || segments_.back().owner != current || is_stored(segments_.back())) {
      MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);
      segments_.push_back({current, length_});
      MemoryContextSwitchTo(caller);
      marked_ = 0;
    }
    const TimestampTz now = GetCurrentTimestamp();
    const bool marks_time =
        now - marked_ >= kTimeGrain || GetCurrentStatementStartTimestamp() > marked_;
    const std::size_t size = change.size() + (marks_time ? watch::kTimeBytes : 0);
    Vector<char>& changes = segments_.back().changes;
    changes.resize(changes.size() + size);
    char* at = &changes[changes.size() - size];
    if (marks_time) watch::write_time(at, marked_ = now);
    change.write(at);
    length_ += static_cast<std::int64_t>(size);
    unstored_ += size;
    if (unstored_ > kMostInMemory) store(nullptr);
  }

  void release(SubTransactionId own, SubTransactionId parent) {
    for (Segment& it : segments_) {
      if (it.owner == own) it.owner = parent;
      if (it.stored_by == own) it.stored_by = parent;
    }
    drop_stored();
    const std::size_t count = segments_.size();
    if (count < 2) return;
    Segment& first = segments_[count - 2];
    const Segment& second = segments_.back();
    if (first.owner != second.owner || is_stored(first) || is_stored(second) ||
        first.part + std::ssize(first.changes) != second.part) {
      return;
    }
    first.changes.insert(first.changes.end(), second.changes.begin(), second.changes.end());
    segments_.pop_back();
  }

  void roll_back(SubTransactionId own) {
    for (; !segments_.empty() && segments_.back().owner >= own; segments_.pop_back()) {
      length_ = segments_.back().part;
    }
    for (Segment& it : segments_) {
      if (it.stored_by >= own) it.stored_by = InvalidSubTransactionId;
    }
    marked_ = 0;
  }

  // The ticket is taken after the last write, and so after the commit of whoever has written any of
  // these rows before.
  void seal(bool is_prepared) {
    if ((segments_.empty() && !has_stored_) || !BacklogTable::is_there()) return;
    Seal seal{.ticket = {}, .call = call, .made = GetCurrentTimestamp()};
    Channels& all = Channels::get();
    all.lock();
    if (Channel* channel = all.find(watch_)) {
      const std::uint64_t ticket = channel->take_ticket();
      if (is_prepared && channel->prepared_count < channel->prepared.size()) {
        channel->prepared[channel->prepared_count++] = {GetTopTransactionId(), ticket};
      }
    } else {
      all.take_ticket();
    }
    seal.ticket = all.last_ticket();
    all.unlock();
    store(&seal);
    is_sealed = true;
  }

  CallNumber call = 0;  // that is open
  bool is_sealed = false;

 private:
  static bool is_stored(const Segment& it) { return it.stored_by != InvalidSubTransactionId; }

  void drop_stored() {
    std::erase_if(segments_,
                  [](const Segment& it) { return is_stored(it) && it.stored_by <= it.owner; });
  }

  void store(const Seal* seal) {
    BacklogTable table(RowExclusiveLock);
    for (Segment& it : segments_) {
      if (is_stored(it)) continue;
      table.insert(watch_, it.part, it.changes,
                   &it == &segments_.back() ? std::exchange(seal, nullptr) : nullptr);
      it.stored_by = GetCurrentSubTransactionId();
    }
    if (seal != nullptr) table.insert(watch_, length_, {}, seal);
    table.close();
    has_stored_ = true;
    unstored_ = 0;
    drop_stored();
  }

  Oid watch_;
  Vector<Segment> segments_;
  std::int64_t length_ = 0;
  std::size_t unstored_ = 0;
  bool has_stored_ = false;
  TimestampTz marked_ = 0;  // the time that the next change would be taken to have
};

List* journals = NIL;  // in the transaction's memory
std::uint64_t changes_made = 0;

Journal& journal_of(Oid watch) {
  for (Journal* journal : items<Journal>(journals)) {
    if (journal->watch() == watch) return *journal;
  }
  // Both map shared memory, which must not fail once the transaction has committed.
  Channels::get();
  summon(ServiceKind::kWatcher);
  MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);
  journals = lappend(journals, make<Journal>(watch));
  MemoryContextSwitchTo(caller);
  return *static_cast<Journal*>(llast(journals));
}

// Without memory for the news, the evaluator closes the step after a while by itself.
void tell_of_end(Journal& journal) {
  Channels::with(journal.watch(), [&](Channel& channel) {
    const dsa_pointer fragment = channel.is_open ? new_fragment(journal.call, 0) : 0;
    if (DsaPointerIsValid(fragment)) channel.append(fragment);
  });
  journal.call = 0;
}

void at_end_of_transaction(XactEvent event, void* /*arg*/) {
  if (journals == NIL) return;
  if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE) {
    guarded([event] {
      if (event == XACT_EVENT_PRE_PREPARE) end_call();
      for (Journal* journal : items<Journal>(journals))
        journal->seal(event == XACT_EVENT_PRE_PREPARE);
    });
    return wait_point("watch-after-seal");
  }
  for (Journal* journal : items<Journal>(std::exchange(journals, NIL))) {
    if (journal->call != 0 && (event != XACT_EVENT_COMMIT || !journal->is_sealed)) {
      tell_of_end(*journal);
    }
    Channels::with(journal->watch(), [](Channel& channel) { channel.is_stirred = true; });
  }
  wake(ServiceKind::kWatcher);
}

void at_end_of_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent,
                              void* /*arg*/) {
  for (Journal* journal : items<Journal>(journals)) {
    if (event == SUBXACT_EVENT_COMMIT_SUB) journal->release(own, parent);
    if (event == SUBXACT_EVENT_ABORT_SUB) journal->roll_back(own);
  }
}

}  // namespace

void install_journals() {
  RegisterXactCallback(at_end_of_transaction, nullptr);
  RegisterSubXactCallback(at_end_of_subtransaction, nullptr);
}

void add_to_journal(Oid watch, const watch::NewChange& change) {
  journal_of(watch).add(change);
  ++changes_made;
}

std::uint64_t journal_length() { return changes_made; }

void note_open_call(Oid watch, CallNumber call) { journal_of(watch).call = call; }

void end_call() {
  for (Journal* journal : items<Journal>(journals)) {
    if (journal->call == 0) continue;
    tell_of_end(*journal);
    wake(ServiceKind::kWatcher);
  }
}

void stir_at_commit(Oid watch) { journal_of(watch); }

}  // namespace lss
