#include "bench/watch/measures.h"

#include <fmt/core.h>

#include "bench/report/table.h"
#include "bench/run/environment.h"
#include "bench/watch/cars.h"
#include "bench/watch/fences.h"
#include "bench/watch/latency.h"

namespace bench {
namespace {

using Way = Keeper::Way;

constexpr double kStepOfCars = 25;
constexpr int kRoundsOfFences = 10;  // in a move

// The same moves go into every table, and each measure drops those that no later one needs.
class Measures {
 public:
  Measures(const WatchPlan& plan, Scratch& scratch, Checker& checker, WatchResults& results)
      : plan_(plan),
        scratch_(scratch),
        results_(results),
        cars_(*scratch.connect(), plan.objects, plan.seed),
        field_(plan, cars_, scratch, checker),
        gist_(field_.add("triggers", Kind::kGist)),
        lss_(field_.add("watch", Kind::kLss)) {}

  void run() {
    const bool races_fences = plan_.wants("fences") || plan_.wants("many-fences");
    if (races_fences || plan_.wants("latency")) {
      create_fences(field_.db(), "fences", plan_.fences, 1, cars_.world(), plan_.seed);
      filter_ = &field_.add("filter, watch", Kind::kFilter);
    }
    races_fences ? race_fences() : field_.warm_up();
    if (plan_.wants("latency")) {
      time_events(lss_);
      time_events(*filter_);
    }
    if (filter_ != nullptr) {
      field_.remove(*filter_);
    }
    gist_.name = "asking again";
    if (plan_.wants("pairs")) {
      race_asking("pairs", fmt::format("cars within {} of each other", plan_.distance),
                  {.a = "", .b = "", .distance = plan_.distance});
    }
    if (plan_.wants("nearest")) {
      race_asking("nearest", fmt::format("the {} nearest cars of each", plan_.k),
                  {.a = "", .b = "", .k = plan_.k});
    }
  }

 private:
  [[nodiscard]] std::string cars() const {
    return whole(static_cast<double>(plan_.objects)) + " cars";
  }

  void race_fences() {
    const Question question{"", "fences"};
    Entrant& bare = field_.add("triggers, no index", Kind::kNone);
    std::vector<Entrant*> guests{&bare, &field_.add("unwatched", Kind::kLss),
                                 &field_.add("filter, unwatched", Kind::kFilter)};
    Entrant* many = nullptr;
    if (plan_.wants("many-fences")) {
      const double times =
          static_cast<double>(plan_.many_fences) / static_cast<double>(plan_.fences);
      create_fences(field_.db(), "many_fences", plan_.many_fences,
                    scale_for_same_events(times, kStepOfCars), cars_.world(), plan_.seed);
      many = guests.emplace_back(&field_.add("filter, many fences", Kind::kFilter));
    }
    field_.warm_up();
    field_.keep(gist_, Way::kTriggers, question);
    field_.keep(bare, Way::kTriggers, question);
    field_.keep(lss_, Way::kWatch, question);
    field_.keep(*filter_, Way::kWatch, question);
    if (many != nullptr) {
      field_.keep(*many, Way::kWatch, {"", "many_fences"});
    }
    results_.races.push_back(
        {"fences",
         fmt::format("{} and {} fences", cars(), whole(static_cast<double>(plan_.fences))),
         field_.race(kRoundsOfFences, kRoundsOfFences * plan_.timed_moves, plan_.batch)});
    field_.check_pairs(gist_);
    for (const Entrant* entrant : {&bare, &lss_, filter_}) {
      field_.check_same_events(*entrant, gist_);
    }
    if (many != nullptr) {
      field_.check_pairs(*many);
    }
    field_.release_keepers();
    for (Entrant* guest : guests) {
      field_.remove(*guest);
    }
  }

  // The filter gets more moves, since it is through them sooner.
  void time_events(Entrant& entrant) {
    std::vector<Write> writes;
    for (int move = 0; move < (entrant.table.filtered() ? 6 : 2); ++move) {
      std::ranges::move(field_.next_moves(plan_.objects, plan_.batch), std::back_inserter(writes));
    }
    field_.keep(entrant, Way::kAutoWatch, {"", "fences"});
    results_.latencies.push_back(measure_latency(field_, scratch_, entrant, writes));
    field_.check_pairs(entrant);
    field_.release_keepers();
    field_.play_to_others(entrant, writes);
  }

  // All that changes between two answers is one statement, so that both have the same events.
  void race_asking(const std::string& name, const std::string& what, const Question& question) {
    for (Entrant* entrant : {&gist_, &lss_}) {
      entrant->table.vacuum(field_.db());
      field_.keep(*entrant, entrant == &lss_ ? Way::kWatch : Way::kAskingAgain, question);
    }
    for (const auto& [share, rounds_per_move] : {std::pair("1%", 100), std::pair("all", 1)}) {
      results_.races.push_back(
          {fmt::format("{}, {} change", name, share),
           fmt::format("Of {}, {}; {} move between two answers", cars(), what, share),
           field_.race(rounds_per_move, plan_.answers, std::max<std::size_t>(plan_.objects, 2))});
    }
    field_.check_same_events(lss_, gist_);
    field_.release_keepers();
  }

  const WatchPlan& plan_;
  Scratch& scratch_;
  WatchResults& results_;
  Cars cars_;
  Field field_;
  Entrant& gist_;
  Entrant& lss_;
  Entrant* filter_ = nullptr;
};

}  // namespace

WatchResults measure_watches(const WatchPlan& plan, const Address& address) {
  WatchResults results;
  Scratch scratch(address);
  Checker checker;
  Measures(plan, scratch, checker, results).run();
  record_environment(*scratch.connect(), results.run);
  results.checks = checker.checks();
  results.mismatches = checker.mismatches();
  results.examples = checker.examples();
  return results;
}

}  // namespace bench
