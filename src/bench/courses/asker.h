// The peer of a watch on courses: it runs the query at a time, and compares with its last answer.
#pragma once

#include "bench/db/scratch.h"
#include "bench/watch/keeper.h"

namespace bench {

class Asker {
 public:
  enum class Way {
    kCourseIndex,  // searches the GiST index on the courses, and checks each position
    kFreshIndex,   // puts the positions in a temporary table, and builds a GiST index on that
  };
  static std::string name_of(Way way);

  // The question's k is 0 or 1. `radius` usually holds a neighbour; if not, the search widens. The
  // last answer is a copy of the table `pairs`.
  Asker(Scratch& scratch, Way way, Question question, double radius, const std::string& pairs);
  void drop() const;

  // Brings the pairs and the events to this many seconds since 1970. Returns the time that it took.
  double ask(std::int64_t clock) const;

  [[nodiscard]] double events() const;
  // How many pairs, or for neighbours how many rows of `a`, the table `pairs` has otherwise than
  // the last answer. Those are left out that an event a millisecond away would explain, and so are
  // ties.
  [[nodiscard]] double disputes(const std::string& pairs, std::int64_t clock) const;

 private:
  [[nodiscard]] std::string on_courses() const;
  [[nodiscard]] std::string on_positions() const;
  [[nodiscard]] std::string positions_of_a() const;

  std::unique_ptr<Connection> db_;
  Way way_;
  Question question_;
  double radius_;
  std::string name_;
};

}  // namespace bench
