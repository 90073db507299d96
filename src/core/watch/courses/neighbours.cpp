// The k nearest rows of b for each row of a, on courses.
//
// They can change only when some row overtakes the k-th, the *pivot*, or is overtaken by it. A row
// of a has an alarm for the first such moment, and then chooses anew. Its box in the tree is
// widened by the farthest that its pivot can get, so a row of b that opens a window finds all that
// it can matter to.
#include "core/watch/courses/course_judge.h"

namespace lss::watch {
namespace {

Moment earlier(Moment one, Moment other) { return other.due < one.due ? other : one; }

}  // namespace

// Whether `max_distance` admits it.
bool CourseJudge::is_in_range(RowNumber a, RowNumber b, bool was) {
  return !rule_.max_distance ||
         (gauge_.next_meeting(a, b, *rule_.max_distance, was, {clock_, clock_}).due == clock_) !=
             was;
}

Moment CourseJudge::next_change(RowNumber a, RowNumber b, bool is_neighbour) {
  Period during = shared_by(a, b);
  Moment moment;
  if (rule_.max_distance) {
    const bool holds = is_neighbour || is_in_range(a, b, false);
    moment = gauge_.next_meeting(a, b, *rule_.max_distance, holds, during);
    if (!holds) return moment;
  }
  const RowNumber pivot = pivots_[a];
  if (pivot == kNoRow || pivot == b) return moment;
  during.to = std::min(during.to, window(kB, pivot).until);
  const Rank rank{is_neighbour, oracle_.precedes(members_.key(kB, b), members_.key(kB, pivot))};
  return earlier(moment, gauge_.next_overtaking(a, b, pivot, rank, during));
}

// Where it is clearly beyond the pivot, it only gets an alarm for when it will overtake.
void CourseJudge::find_affected(RowNumber b) {
  const Member& member = members_.at(kB, b);
  const auto affect = [&](RowNumber a) {
    Member& that = members_.at(kA, a);
    if (std::exchange(that.is_due, true)) return;
    that.cause = Cause::kMove;
    that.at = clock_;
    due_[kA].push_back(a);
    take_up_leg(kA, a);
  };
  pairs_.for_each(member, [&](const Pairs::Partner& partner) { affect(partner.row); });
  if (!member.takes_part) return;
  affected_.clear();
  tree(kA).search(member.group, box_ahead(kB, b), 0, [&](RowNumber a, double /*gap*/) {
    window(kB, b).patience += kPatiencePerMeeting;
    if (members_.at(kA, a).is_due || (a == b && rule_.has_one_source())) return;
    const RowNumber pivot = pivots_[a];
    if (pivot != kNoRow && !members_.at(kB, pivot).is_due &&
        gauge_.distance(a, b, clock_) >
            gauge_.distance(a, pivot, clock_) + 2 * gauge_.tie(a, pivot)) {
      return wake_at(next_change(a, b, false), kA, a);
    }
    affected_.push_back(a);
  });
  std::ranges::for_each(affected_, affect);
}

// Leaves them in `nearest_`, with the pivot last.
void CourseJudge::choose_neighbours(RowNumber a) {
  const Member& member = members_.at(kA, a);
  const auto k = static_cast<std::size_t>(rule_.neighbours);
  const std::uint64_t is_neighbour = ++mark_;
  pairs_.for_each(member,
                  [&](const Pairs::Partner& it) { members_.at(kB, it.row).mark = is_neighbour; });
  candidates_.clear();
  farthest_.clear();
  // Moments are rounded, so a row can come into range while it is a microsecond's way outside.
  double radius =
      rule_.max_distance ? members_.reach(*rule_.max_distance) + gauge_.speed(kA, a) : kInfinity;
  tree(kB).search(member.group, box_now(kA, a), radius, [&](RowNumber b, double /*gap*/) {
    if (a == b && rule_.has_one_source()) return;
    const double distance = gauge_.distance(a, b, clock_);
    if (std::isnan(distance) || (farthest_.size() == k && distance > radius) ||
        !is_in_range(a, b, members_.at(kB, b).mark == is_neighbour)) {
      return;
    }
    candidates_.push_back({b, distance});
    radius = std::min(radius, note_distance(distance + 4 * gauge_.tie(a, b)));
  });
  if (candidates_.size() >= k) {
    const auto last = candidates_.begin() + rule_.neighbours - 1;
    std::ranges::nth_element(candidates_, last, {}, &Candidate::distance);
    const double border = last->distance;
    const double tie = gauge_.tie(a, last->row);
    std::erase_if(candidates_, [&](const Candidate& it) { return it.distance > border + tie; });
    const auto tied = std::ranges::partition(
        candidates_, [&](const Candidate& it) { return it.distance < border - tie; });
    std::ranges::nth_element(tied, last, [&](const Candidate& x, const Candidate& y) {
      return oracle_.precedes(members_.key(kB, x.row), members_.key(kB, y.row));
    });
    candidates_.resize(k);
    pivots_[a] = candidates_.back().row;
  }
  for (const Candidate& it : candidates_) nearest_.push_back(it.row);
}

void CourseJudge::look_ahead(RowNumber a) {
  const Member& member = members_.at(kA, a);
  const RowNumber pivot = pivots_[a];
  double radius = rule_.max_distance ? members_.reach(*rule_.max_distance) : kInfinity;
  if (pivot == kNoRow) {
    open_window(kA, a, radius, gauge_.speed(kA, a));
  } else {
    const double distance = candidates_.back().distance;
    const double speed = gauge_.speed(kA, a) + gauge_.speed(kB, pivot);
    const Extent shape = box_now(kB, pivot);
    open_window(kA, a, std::max(distance, length(shape.hi - shape.lo) / 4), speed);
    const double way = speed == 0 ? 0 : speed * static_cast<double>(shared_by(a, pivot).length());
    radius = std::min(radius, distance + way + 4 * gauge_.tie(a, pivot));
  }
  const Extent box = box_ahead(kA, a);
  tree(kA).put(a, member.group, box.expanded(radius));

  Moment first;
  const std::uint64_t is_neighbour = ++mark_;
  for (const RowNumber b : nearest_) {
    members_.at(kB, b).mark = is_neighbour;
    first = earlier(first, next_change(a, b, true));
  }
  tree(kB).search(member.group, box, radius, [&](RowNumber b, double /*gap*/) {
    if (members_.at(kB, b).mark == is_neighbour || (a == b && rule_.has_one_source())) return;
    note_meeting(kA, a, b);
    first = earlier(first, next_change(a, b, false));
  });
  wake_at(first, kA, a);
}

void CourseJudge::judge_nearest() {
  pivots_.resize(members_.all(kA).size(), kNoRow);
  open_windows(kB);
  for (const RowNumber b : due_[kB]) {
    const Member& member = members_.at(kB, b);
    if (member.takes_part) tree(kB).put(b, member.group, box_ahead(kB, b));
  }
  if (due_[kA].size() < members_.all(kA).size()) {
    tree(kA).expect(due_[kB].size());
    for (const RowNumber b : due_[kB]) {
      poll();
      find_affected(b);
    }
  }
  tree(kB).expect(2 * due_[kA].size());
  take_scattered(due_[kA].size(), [&](std::size_t i) {
    const RowNumber a = due_[kA][i];
    const bool takes_part = members_.at(kA, a).takes_part;
    pivots_[a] = kNoRow;
    nearest_.clear();
    if (takes_part) choose_neighbours(a);
    set_neighbours(a);
    if (takes_part) look_ahead(a);
  });
}

}  // namespace lss::watch
