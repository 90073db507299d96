#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "stdw/box.h"
#include "stdw/random.h"

namespace stdw {

// The objects of a workload in four sets: living (inserted) or not, and complete (modified often
// enough) or not. Moving an object and drawing one from a set take constant time.
class Roster {
 public:
  // An object is complete after this many modifications; never, if it is 0.
  explicit Roster(std::uint64_t modifications) : modifications_(modifications) {}

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::size_t count(bool living, bool complete) const {
    return sets_.at(set_of(living, complete)).size();
  }
  [[nodiscard]] std::size_t living() const { return count(true, false) + count(true, true); }
  [[nodiscard]] std::size_t complete() const { return count(false, true) + count(true, true); }
  [[nodiscard]] bool is_untouched(ObjectId id) const { return entries_[id - 1].modifications == 0; }

  // Adds the object with the next id, not living.
  void add();
  // Counts one modification, after which the object is living or not.
  void modify(ObjectId id, bool living);
  // One of the living objects, or of the others, which must not be none. It is complete or not as
  // `prefer_complete` says, if there is such a one.
  ObjectId draw(Random& random, bool living, bool prefer_complete) const;
  // Any living object, all equally likely.
  ObjectId draw_living(Random& random) const;

 private:
  struct Entry {
    std::uint64_t modifications;
    std::uint32_t set;
    std::uint32_t place;  // in that set
  };

  static std::uint32_t set_of(bool living, bool complete) {
    return (living ? 2U : 0U) + (complete ? 1U : 0U);
  }

  std::uint64_t modifications_;
  std::vector<Entry> entries_;
  std::array<std::vector<ObjectId>, 4> sets_;
};

}  // namespace stdw
