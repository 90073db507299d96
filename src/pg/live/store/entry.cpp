#include "pg/live/store/entry.h"

namespace lss {
namespace {

using Fate = XactStamp::Fate;

bool is_spent(const Position& position, std::uint64_t horizon) {
  return position.empty() || position.until.precedes(horizon) || position.stored.precedes(horizon);
}

}  // namespace

Entry::Fates Entry::settle() {
  Fates fates{};
  fates.claim = claim_.settle();
  if (fates.claim == Fate::kCommitted) {
    time_ = claimed_time_;
    claim_ = {};
  }
  fates.since = now_.since.settle();
  if (fates.since == Fate::kAborted) {
    close();
    now_.values.release();
    now_ = std::exchange(before_, {});
    fates.since = now_.since.settle();
  }
  fates.until = now_.until.settle();
  fates.stored = now_.stored.settle();
  before_.until.settle();
  before_.stored.settle();
  fates.ended = now_.settle_ends();
  before_.settle_ends();
  return fates;
}

bool Entry::admits_us() {
  if (TransactionIdIsCurrentTransactionId(opened_by_)) return true;
  // `opened_by_` is a bare transaction id, which may be too old to look up. `since` is the same
  // transaction's stamp, and remembers its outcome.
  if (now_.since.xid() != opened_by_ || settle().since != Fate::kCommitted || cell_.is_nothing()) {
    return false;
  }
  opened_by_ = InvalidTransactionId;
  return true;
}

// The last position has ended, so a new one begins, and the old one moves to `before_` in case we
// roll back. There is room for only one such. So if this transaction began the old one too, it is
// simply overwritten, which is right only if one subtransaction both began and ended it: no
// ROLLBACK TO can then bring it back.
bool Entry::begin_position(const RowVersion& row, const Fates& fates) {
  if (fates.since == Fate::kOwn && now_.since.xid() != now_.until.xid()) return false;
  if (fates.since == Fate::kCommitted) std::swap(now_, before_);
  now_.values.release();
  now_ = {};
  now_.since = row.made;
  now_.key = row.key;
  return true;
}

// The same for a position that has ended in part. The new one starts with the values that the row
// still lacks, and with the old serial number, since a flush may be storing just those.
bool Entry::continue_position(const RowVersion& row, const Fates& fates) {
  const bool own = fates.since == Fate::kOwn;
  if (own && now_.since.xid() != row.made.xid()) return false;
  const bool has_rest = !now_.stored.is_set() && now_.form() == row.form;
  Position next;
  if (!next.take_from(now_, has_rest ? now_.fields() & ~fates.ended.done : 0)) return false;
  next.serial = now_.serial;
  next.since = row.made;
  next.key = row.key;
  now_.until = row.made;
  if (!own) std::swap(now_, before_);
  now_.values.release();
  now_ = next;
  return true;
}

void Entry::learn_time(const StoredTime& stored) {
  time_ = stored.time;
  Position* position = pending();
  if (position != nullptr && position->form() == stored.form &&
      (position->fields_not_ended() & field_bit(stored.field)) != 0) {
    if (const FieldValue value = position->record().value(stored.field)) {
      std::memcpy(&time_, value->data(), sizeof time_);
    }
  }
  claimed_time_ = time_;
}

bool Entry::open(const RowVersion& row) {
  close();
  const Fates fates = settle();
  if (fates.since == Fate::kRunning || fates.until == Fate::kRunning || fates.ended.running != 0 ||
      fates.claim == Fate::kRunning) {
    return false;
  }
  // A write that a trigger has skipped leaves no version of its own to begin a position on.
  if (!row.own && (fates.claim == Fate::kOwn || fates.until == Fate::kOwn || fates.ended.has_own)) {
    return false;
  }
  if (now_.until.is_set() || !now_.since.is_set()) {
    if (!begin_position(row, fates)) return false;
  } else if (now_.refused && !now_.stored.is_set()) {
    return false;
  } else if (now_.has_ends || (!now_.empty() && now_.form() != row.form)) {
    if (!continue_position(row, fates)) return false;
  } else if (row.own && now_.key != row.key) {
    return false;  // a rollback would leave the position outside its cell
  }
  if (row.time) learn_time(*row.time);
  now_.refused = false;
  cell_ = SmallBox::inside(row.cell);
  opened_by_ = row.own ? row.made.xid() : InvalidTransactionId;
  return true;
}

Report::Verdict Entry::offer(const Report& report, std::uint32_t serial, const RowVersion& row) {
  if (!open(row)) return Report::Verdict::kWrite;
  const Report::Verdict verdict = offer(report, serial);
  if (verdict == Report::Verdict::kAbsorbed) {
    now_.key = row.key;
    return verdict;
  }
  close();
  return verdict == Report::Verdict::kLate ? verdict : Report::Verdict::kWrite;
}

bool Entry::claim(TimestampTz time, const XactStamp& by, const std::optional<StoredTime>& stored) {
  settle();
  if (stored) learn_time(*stored);
  if (time < (claim_.is_set() ? claimed_time_ : time_)) return false;
  close();
  claim_ = by;
  claimed_time_ = time;
  return true;
}

// If this transaction has ended the position before, that stamp stays. A ROLLBACK TO that undid the
// earlier write would undo this one too.
void Entry::supersede(FieldSet fields, const XactStamp& by) {
  LSS_ASSERT(TransactionIdIsCurrentTransactionId(by.xid()));
  close();
  const Fates fates = settle();
  if (!now_.since.is_set() || now_.until.is_set()) return;
  // We hold the row's lock, so nobody else's write is under way.
  LSS_ASSERT(fates.ended.running == 0);
  const FieldSet lacking = now_.stored.is_set() ? 0 : now_.fields() & ~fates.ended.done;
  if ((lacking & ~fields) == 0) {
    now_.until = by;
  } else if ((lacking & fields) != 0) {
    now_.add_end({lacking & fields, by});
  }
}

void Entry::forget_time(const XactStamp& by) {
  if (time_ == kNoTime && !claim_.is_set()) return;
  claim_ = by;
  claimed_time_ = kNoTime;
}

Position* Entry::pending() {
  const Fates fates = settle();
  const auto done = [](Fate fate) { return fate == Fate::kOwn || fate == Fate::kCommitted; };
  if (!now_.empty() && !done(fates.until) && !done(fates.stored)) return &now_;
  // While another transaction's write can still be rolled back, what it replaced is not lost.
  const bool may_return = fates.since == Fate::kRunning && !before_.empty() &&
                          !done(before_.until.settle()) && !done(before_.stored.settle());
  return may_return ? &before_ : nullptr;
}

void Entry::mark_stored(std::uint32_t serial, const XactStamp& by) {
  LSS_ASSERT(TransactionIdIsCurrentTransactionId(by.xid()));
  if (now_.serial == serial && !now_.stored.is_set()) now_.stored = by;
}

void Entry::note_refusal() {
  if (pending() != &now_) return;
  now_.refused = true;
  close();
}

bool Entry::is_spent(std::uint64_t horizon) const {
  return lss::is_spent(now_, horizon) && lss::is_spent(before_, horizon);
}

std::size_t Entry::bytes_elsewhere() const {
  return id_.bytes_elsewhere() + now_.values.bytes_elsewhere() + before_.values.bytes_elsewhere();
}

void Entry::release() {
  id_.release();
  now_.values.release();
  before_.values.release();
}

void Entry::add_shapes_to(Shapes& shapes) const {
  for (const Position* position : {&now_, &before_}) {
    if ((position->fields() & kGeometryField) != 0) shapes.add(position->geometry());
  }
}

const Position* Entry::position_from(const Viewpoint& viewpoint) const {
  const Position& position = now_.since.seen_from(viewpoint) ? now_ : before_;
  const bool counts = !position.empty() && !position.stored.seen_from(viewpoint) &&
                      !position.until.seen_from(viewpoint) &&
                      (&position == &now_ || position.since.seen_from(viewpoint));
  return counts ? &position : nullptr;
}

}  // namespace lss
