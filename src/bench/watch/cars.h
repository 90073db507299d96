// The workload `cars` as the traffic of a race.
#pragma once

#include "bench/run/fleet.h"
#include "bench/watch/traffic.h"

namespace bench {

class Cars final : public Traffic {
 public:
  Cars(Connection& db, std::size_t objects, std::uint64_t seed)
      : fleet_("cars", Space(), objects, seed), encoder_(db, Space()) {}

  [[nodiscard]] double world() const { return fleet_.world_side(); }
  [[nodiscard]] std::string name() const override { return "cars"; }
  [[nodiscard]] Space space() const override { return {}; }
  [[nodiscard]] std::size_t size() const override { return fleet_.size(); }

  [[nodiscard]] std::vector<Write> inserts() const override {
    std::vector<Write> writes;
    encoder_.encode(Verb::kInsert, fleet_.everybody(), kRowsInInsert, writes);
    return writes;
  }

  std::vector<Write> next_moves(std::size_t rows, std::size_t batch) override {
    std::vector<Write> writes;
    encoder_.encode(Verb::kUpdate, fleet_.move(rows), batch, writes);
    return writes;
  }

 private:
  Fleet fleet_;
  WriteEncoder encoder_;
};

}  // namespace bench
