#include "pg/live/store/entry.h"

namespace lss {
namespace {

using Fate = XactStamp::Fate;

constexpr float kFloatInfinity = std::numeric_limits<float>::infinity();

float rounded_down(double value) {
  const auto nearest = static_cast<float>(value);
  return nearest <= value ? nearest : std::nextafter(nearest, -kFloatInfinity);
}

float rounded_up(double value) { return -rounded_down(-value); }

bool is_spent(const Position& position, std::uint64_t horizon) {
  return position.geometry.empty() || position.until.precedes(horizon) ||
         position.stored.precedes(horizon);
}

}  // namespace

SmallBox SmallBox::inside(const Box& box) {
  SmallBox small;
  for (int a = 0; a < 3; ++a) {
    small.lo_[a] = rounded_up(box.lo[a]);
    small.hi_[a] = rounded_down(box.hi[a]);
  }
  return small;
}

SmallBox SmallBox::around(const Box& box) {
  SmallBox small;
  for (int a = 0; a < 3; ++a) {
    small.lo_[a] = rounded_down(box.lo[a]);
    small.hi_[a] = rounded_up(box.hi[a]);
  }
  return small;
}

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
    now_.geometry.release();
    now_ = std::exchange(before_, {});
    fates.since = now_.since.settle();
  }
  fates.until = now_.until.settle();
  fates.stored = now_.stored.settle();
  before_.until.settle();
  before_.stored.settle();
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

bool Entry::open(const RowVersion& row) {
  close();
  const Fates fates = settle();
  if (fates.since == Fate::kRunning || fates.until == Fate::kRunning ||
      fates.claim == Fate::kRunning || (fates.claim == Fate::kOwn && !row.own)) {
    return false;
  }
  if (now_.until.is_set() || !now_.since.is_set()) {
    // The last position has ended, so a new one begins, and the old one moves to `before_` in case
    // we roll back. There is room for only one such. So if this transaction began the old one too,
    // it is simply overwritten, which is right only if one subtransaction both began and ended it:
    // no ROLLBACK TO can then bring it back.
    if (fates.since == Fate::kOwn && now_.since.xid() != now_.until.xid()) return false;
    if (fates.since == Fate::kCommitted) std::swap(now_, before_);
    now_.geometry.release();
    now_ = {};
    now_.since = row.made;
    now_.key = row.key;
  } else if (row.own && now_.key != row.key) {
    return false;  // a rollback would leave the position outside its cell
  } else if (now_.refused && !now_.stored.is_set()) {
    return false;
  }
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

bool Entry::claim(TimestampTz time, const XactStamp& by) {
  settle();
  if (time < (claim_.is_set() ? claimed_time_ : time_)) return false;
  close();
  claim_ = by;
  claimed_time_ = time;
  return true;
}

// If this transaction has ended the position before, that stamp stays. A ROLLBACK TO that undid the
// earlier write would undo this one too.
void Entry::supersede(const XactStamp& by) {
  LSS_ASSERT(TransactionIdIsCurrentTransactionId(by.xid()));
  close();
  settle();
  if (now_.since.is_set() && !now_.until.is_set()) now_.until = by;
}

void Entry::remove(const XactStamp& by) {
  supersede(by);
  if (!has_time()) return;
  claim_ = by;
  claimed_time_ = kNoTime;
}

const Position* Entry::pending() {
  const Fates fates = settle();
  const auto done = [](Fate fate) { return fate == Fate::kOwn || fate == Fate::kCommitted; };
  if (!now_.geometry.empty() && !done(fates.until) && !done(fates.stored)) return &now_;
  // While another transaction's write can still be rolled back, what it replaced is not lost.
  const bool may_return = fates.since == Fate::kRunning && !before_.geometry.empty() &&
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
  return !has_time() && lss::is_spent(now_, horizon) && lss::is_spent(before_, horizon);
}

std::size_t Entry::bytes_elsewhere() const {
  return id_.bytes_elsewhere() + now_.geometry.bytes_elsewhere() +
         before_.geometry.bytes_elsewhere();
}

void Entry::release() {
  id_.release();
  now_.geometry.release();
  before_.geometry.release();
}

void Entry::add_shapes_to(Shapes& shapes) const {
  for (const Position* position : {&now_, &before_}) {
    if (!position->geometry.empty()) shapes.add(position->geometry.get());
  }
}

const Position* Entry::position_from(const Viewpoint& viewpoint) const {
  const Position& position = now_.since.seen_from(viewpoint) ? now_ : before_;
  const bool counts = !position.geometry.empty() && !position.stored.seen_from(viewpoint) &&
                      !position.until.seen_from(viewpoint) &&
                      (&position == &now_ || position.since.seen_from(viewpoint));
  return counts ? &position : nullptr;
}

}  // namespace lss
