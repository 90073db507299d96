#include "bench/contest/checker.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

namespace bench {

bool same_neighbours(const Ids& expected, const Ids& actual,
                     const std::function<std::vector<double>(const Ids&)>& distances) {
  if (expected == actual) {
    return true;
  }
  return expected.size() == actual.size() &&
         std::unordered_set(actual.begin(), actual.end()).size() == actual.size() &&
         distances(expected) == distances(actual);
}

void Checker::count(bool good, const std::function<std::string()>& describe) {
  constexpr std::size_t kMaxExamples = 10;
  ++checks_;
  if (!good && ++mismatches_ <= kMaxExamples) {
    examples_.push_back(describe());
  }
}

void Checker::compare(const Query& query, const Reader& reference, const Answer& expected,
                      const Reader& reader, const Answer& actual) {
  const bool good =
      query.predicate == Predicate::kNearest
          ? same_neighbours(expected.ids, actual.ids,
                            [&](const Ids& ids) { return reference.distances(query, ids); })
          : expected.ids == actual.ids;
  count(good, [&] {
    const auto same = std::ranges::mismatch(expected.ids, actual.ids).in1 - expected.ids.begin();
    return fmt::format("{}: {} gave {} rows and {} gave {}; they differ from row {}",
                       query.describe(reference.contender().layout().space), reader.name(),
                       actual.ids.size(), reference.name(), expected.ids.size(), same + 1);
  });
}

void Checker::compare_tables(Connection& db, std::span<const Contender> contenders) {
  const auto digest = [&](const Contender& contender) {
    return db
        .run(fmt::format("SELECT (count(*), sum(hashtextextended(geom::text, id))) FROM {}",
                         contender.source()))
        .text();
  };
  const std::string expected = digest(contenders[0]);
  for (const Contender& contender : contenders.subspan(1)) {
    count(digest(contender) == expected, [&] {
      return fmt::format("{} and {} hold different rows", contender.name(), contenders[0].name());
    });
  }
  for (const Contender& contender : contenders) {
    if (contender.attached()) {
      const auto rows = db.run(fmt::format("SELECT lss.verify('{}')", contender.table())).text();
      count(rows == "0",
            [&] { return fmt::format("lss.verify finds {} rows of {}", rows, contender.name()); });
    }
  }
}

}  // namespace bench
