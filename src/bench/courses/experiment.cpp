#include "bench/courses/experiment.h"

#include <fmt/core.h>

#include "bench/report/progress.h"

namespace bench {
namespace {

// A way of asking again, and the seconds that each of its answers took.
struct Peer {
  std::string name;
  Asker asker;
  std::vector<double> times{};
  double spent = 0;
};

class Simulation {
 public:
  Simulation(std::string name, const CoursePlan& plan, Stage& a, Stage& b, Scratch& scratch,
             Checker& checker)
      : name_(std::move(name)),
        plan_(plan),
        a_(a),
        b_(b),
        stages_{&b},
        scratch_(scratch),
        checker_(checker) {
    if (&a != &b) {
      stages_.push_back(&a);
    }
  }

  Experiment run(std::span<const Asker::Way> ways) {
    Experiment result;
    result.name = name_;
    Connection& db = b_.field.db();
    const Stopwatch stopwatch;
    const Keeper watch(db, Keeper::Way::kWatch, scratch_.schema() + "_watch",
                       question(a_.lss, b_.lss));
    result.start_seconds = stopwatch.seconds();
    const double first_events = watch.events();

    Progress progress("simulating");
    for (int second = 0; second < plan_.seconds; ++second) {
      if (second == plan_.seconds / 2) {
        for (const Asker::Way way : ways) {
          peers_.push_back({Asker::name_of(way), Asker(scratch_, way, question(a_.peer, b_.peer),
                                                       b_.flights.radius_for(1), watch.name())});
        }
      }
      write(second);
      const Stopwatch syncing;
      watch.catch_up(b_.flights.clock());
      ours_.answer_seconds += syncing.seconds();
      ask_again(watch);
      progress.show(second + 1, plan_.seconds);
    }
    const Stopwatch vacuuming;
    watch.vacuum();
    ours_.upkeep_seconds += vacuuming.seconds();
    ours_.events = watch.events() - first_events;

    result.pairs = db.run("SELECT count(*) FROM " + watch.name()).number();
    result.memory = watch.memory();
    result.entrants.push_back(for_each_second(ours_));
    for (const Peer& peer : peers_) {
      result.entrants.push_back(cost_of(peer));
      peer.asker.drop();
    }
    watch.drop();
    return result;
  }

 private:
  [[nodiscard]] Question question(const Entrant& a, const Entrant& b) const {
    const bool join = &a == &b;
    return {a.table.table(), b.table.table(), join ? plan_.distance : 0, join ? 0 : 1,
            b_.flights.clock()};
  }

  // The courses of one second, for both sides. Which goes first alternates.
  void write(int second) {
    for (Stage* stage : stages_) {
      const std::vector<Write> writes = stage->flights.next_second();
      for (const bool ours : {second % 2 == 0, second % 2 != 0}) {
        const Entrant& entrant = ours ? stage->lss : stage->peer;
        SecondsCost& cost = ours ? ours_ : theirs_;
        cost.write_seconds += writes.empty() ? 0 : stage->field.play(entrant, writes);
        cost.upkeep_seconds +=
            stage->field.upkeep(entrant, second + 1, plan_.seconds, stage->flights.plan().interval);
      }
    }
  }

  void ask_again(const Keeper& watch) {
    const std::int64_t clock = b_.flights.clock();
    for (Peer& peer : peers_) {
      if (peer.spent > plan_.asking_time) {
        continue;
      }
      peer.spent += peer.times.emplace_back(peer.asker.ask(clock));
      const double disputes = peer.asker.disputes(watch.name(), clock);
      checker_.count(disputes == 0, [&] {
        return fmt::format("{}: {} pairs differ between the watch and \"{}\", among {} flights",
                           name_, disputes, peer.name, b_.flights.size());
      });
    }
  }

  [[nodiscard]] SecondsCost for_each_second(SecondsCost cost) const {
    cost.answers = plan_.seconds;
    for (double* sum :
         {&cost.write_seconds, &cost.answer_seconds, &cost.upkeep_seconds, &cost.events}) {
      *sum /= plan_.seconds;
    }
    return cost;
  }

  // The first answer pays for planning, so it counts only if it is the only one.
  [[nodiscard]] SecondsCost cost_of(const Peer& peer) const {
    SecondsCost cost = for_each_second(theirs_);
    const int asked = static_cast<int>(peer.times.size());
    cost.entrant = peer.name;
    cost.answers = std::max(asked - 1, 1);
    cost.answer_seconds = (peer.spent - (asked > 1 ? peer.times[0] : 0)) / cost.answers;
    cost.events = peer.asker.events() / asked;
    return cost;
  }

  std::string name_;
  const CoursePlan& plan_;
  Stage& a_;
  Stage& b_;
  std::vector<Stage*> stages_;
  Scratch& scratch_;
  Checker& checker_;
  SecondsCost ours_{"watch"};  // these two are sums over all seconds
  SecondsCost theirs_;
  std::vector<Peer> peers_;
};

}  // namespace

Experiment run_experiment(const std::string& name, const CoursePlan& plan, Stage& a, Stage& b,
                          std::span<const Asker::Way> ways, Scratch& scratch, Checker& checker) {
  return Simulation(name, plan, a, b, scratch, checker).run(ways);
}

}  // namespace bench
