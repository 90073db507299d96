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

void Checker::check_contents(Connection& db, const Contender& contender,
                             const std::function<void(const std::string&)>& compare) {
  compare(contender.source());
  if (contender.filtered()) {
    contender.flush(db);
    compare(contender.table());
  }
  if (contender.attached()) {
    const auto rows = db.run(fmt::format("SELECT lss.verify('{}')", contender.table())).text();
    count(rows == "0",
          [&] { return fmt::format("lss.verify finds {} rows of {}", rows, contender.name()); });
  }
}

void Checker::compare_tables(Connection& db, std::span<const Contender> contenders) {
  const Contender& first = contenders[0];
  const auto digest = [&](const std::string& relation) {
    return db
        .run(fmt::format("SELECT (count(*), sum(hashtextextended(({})::text, id))) FROM {}",
                         first.layout().columns(), relation))
        .text();
  };
  const std::string expected = digest(first.table());
  for (const Contender& contender : contenders.subspan(1)) {
    check_contents(db, contender, [&](const std::string& relation) {
      count(digest(relation) == expected,
            [&] { return fmt::format("{} and {} hold different rows", relation, first.table()); });
    });
  }
}

void Checker::compare_rows(Connection& db, const Contender& contender, const Write& expected) {
  const TableLayout& layout = contender.layout();
  check_contents(db, contender, [&](const std::string& relation) {
    const std::string sql = fmt::format(
        "SELECT count(*) FROM (SELECT id, ({0})::text AS line FROM {1}) held"
        " FULL JOIN (SELECT id, ({0})::text AS line FROM unnest({2}) u ({0})) due USING (id)"
        " WHERE held.line IS DISTINCT FROM due.line",
        layout.columns(), relation, layout.parameters(true));
    const auto wrong = wire::read_unsigned(db.execute(db.prepare(sql), expected.params).value());
    count(wrong == 0, [&] {
      return fmt::format("{} rows of {} differ from their last reports", wrong, relation);
    });
  });
}

}  // namespace bench
