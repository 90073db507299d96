// The rows of both sides as shapes in space, and how far they are from each other.
//
// Boxes and arithmetic decide only what is clear by more than any rounding. The rest is asked of
// the oracle.
#pragma once

#include "core/course/stored.h"
#include "core/watch/extent.h"
#include "core/watch/rule.h"

namespace lss::watch {

constexpr std::uint32_t kNoLink = UINT32_MAX;

struct Member {
  enum class Form : std::uint8_t {
    kNone,    // NULL, EMPTY or unusable: it pairs with nothing
    kPoint,   // `box` is just that
    kCourse,  // it has no `box`
    kSound,   // see outline.h
    kOther,
  };

  Extent box;
  // For a's side. In a watch of pairs, no answer changes while the point stays this near to
  // `anchor`. In one of neighbours, no row of b that is farther away than this matters.
  Spot anchor{};
  double leeway = 0;
  float slack = 0;  // more than the error of any distance from it
  std::uint32_t group = 0;

  // Its last change.
  Time at = kNoTime;
  std::uint64_t round = 0;
  Cause cause = Cause::kStart;

  Form form = Form::kNone;
  bool takes_part = false;
  bool is_due = false;     // to be judged in this round
  bool is_judged = false;  // in this round
  Trouble shape_trouble = 0;
  Trouble choice_trouble = 0;
  std::uint32_t first_link = kNoLink;  // see pairs.h
  std::uint64_t mark = 0;              // for a judge
};

struct Verdict {
  bool holds = false;
  double clearance = 0;  // it is the same wherever a point moves by less than this
};

// A distance as the index measures it.
struct Span {
  double least = 0;
  double most = kInfinity;
  std::optional<double> exact{};  // as PostGIS has it, if it has been asked
};

class Members {
 public:
  Members(const Rule& rule, const std::array<Rows, 2>& sources, Oracle& oracle)
      : rule_(rule), sources_(sources), oracle_(oracle) {}

  // A symmetric watch has the same members on both sides.
  Vector<Member>& all(Side side) { return sides_[rule_.is_symmetric ? kA : side]; }
  Member& at(Side side, RowNumber row) { return all(side)[row]; }
  const Rows& rows(Side side) const { return sources_[rule_.sides[side].source]; }
  Bytes key(Side side, RowNumber row) const { return rows(side).key(row); }
  FieldValue shape(Side side, RowNumber row) const {
    return rows(side).value(row, rule_.sides[side].shape);
  }

  Bytes bytes(Side side, RowNumber row) const { return shape(side, row).value_or(Bytes()); }
  // The shape of a row of a, or if that is a course, its position. It lasts until the next call.
  FieldValue shape_at(RowNumber row, Time time);
  const Space& space() const { return space_; }

  // Reads the row's shape.
  void locate(Side side, RowNumber row);
  // Sets one of a member's troubles.
  void blame(Side side, RowNumber row, Trouble Member::*kind, Trouble trouble);
  struct Troubled {
    Side side;
    RowNumber row;
    Trouble trouble;
  };
  std::span<const Troubled> troubled();

  // No shapes are within a distance if their boxes, with their slack, are farther apart than this.
  double reach(double distance) const;
  // How far the straight way between two points can stray from their box.
  double bulge(double length) const {
    return space_.kind == Space::Kind::kGlobe ? length * length / 2 : 0;
  }
  // A pair for which PostGIS raises an error does not hold, and has no distance.
  Verdict within(RowNumber a, RowNumber b, double distance);
  bool passes(Bytes from, RowNumber a, RowNumber b, double distance);
  Span span(RowNumber a, RowNumber b);
  bool measure(RowNumber a, RowNumber b, Span& span);
  // Whether the oracle has answered a question about the pair. If not, one of the rows is blamed.
  template <class T>
  bool is_answered(const Answer<T>& answer, RowNumber a, RowNumber b) {
    if (answer.trouble != 0) blame_either(a, b, answer.trouble);
    return answer.trouble == 0;
  }

 private:
  double most_coordinate() const;
  void locate_course(Side side, RowNumber row, const Header& header);
  void place_point(Member& member, double x, double y) const;
  void place_shape(Side side, RowNumber row, Bytes bytes, const Header& header);
  bool knows_srid(Side side, RowNumber row, std::int32_t srid);
  std::optional<Verdict> decide(RowNumber a, RowNumber b, double distance);
  void blame_either(RowNumber a, RowNumber b, Trouble trouble);

  const Rule& rule_;
  const std::array<Rows, 2>& sources_;
  Oracle& oracle_;
  std::array<Vector<Member>, 2> sides_;
  Space space_;
  std::array<std::optional<std::int32_t>, 2> srids_;  // the last that the oracle has accepted
  std::array<std::optional<FlatPoints>, 2> usual_;
  std::optional<StoredPoint> position_;
  Vector<Troubled> troubled_;  // may have rows twice, and rows whose trouble has passed
  std::size_t tidy_size_ = 0;
};

}  // namespace lss::watch
