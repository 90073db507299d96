// Encodes writes ahead of time, plays them against a contender, and adds up what they cost.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "bench/contest/contender.h"
#include "bench/db/wire.h"

namespace bench {

// What a whole report has besides the key and the position. Nothing is NULL.
struct Readings {
  std::optional<float> speed;
  std::optional<float> heading;
  std::optional<std::int16_t> battery;
  std::int64_t time = 0;  // microseconds since 1970
};

struct Change {
  std::uint32_t id = 0;
  Shape shape;
  Readings readings{};
};

// One statement. The same rows go to every contender, as parameters or as the data of a COPY.
struct Write {
  Verb verb = Verb::kUpdate;
  bool batched = false;
  std::vector<Change> changes;
  Params params;
  std::string copy_data;  // of updates
  bool late = false;      // whole reports that are all to be ignored
};

class WriteEncoder {
 public:
  WriteEncoder(Connection& db, const Space& space, bool whole_reports = false);

  // Appends statements of `batch` rows each, or plain one-row statements if `batch` is 1.
  void encode(Verb verb, std::span<const Change> changes, std::size_t batch,
              std::vector<Write>& out) const;
  // One statement. Unless it is `batched`, it has one row, without NULLs.
  [[nodiscard]] Write statement(Verb verb, std::span<const Change> changes, bool batched) const;

 private:
  [[nodiscard]] std::vector<wire::Value> row(const Change& change) const;

  Space space_;
  bool whole_reports_;
  std::vector<std::uint32_t> type_oids_;  // in the order of TableLayout::columns
};

struct Cost {
  double seconds = 0;
  double wal_bytes = 0;

  Cost& operator+=(const Cost& other) {
    seconds += other.seconds;
    wal_bytes += other.wal_bytes;
    return *this;
  }
  Cost operator*(double factor) const { return {seconds * factor, wal_bytes * factor}; }
};

// Runs `work`, which must not use `meter` for anything that should go uncharged. The WAL is the
// whole server's, so nothing else may write meanwhile.
Cost cost_of(Connection& meter, const std::function<void()>& work);

// The share of a chore that falls due after `move`: all of it at the end of its period, and after
// the last move the part of the period that has passed.
double share_due(int move, int last_move, int period);

struct WriteTally {
  std::size_t rows = 0;
  Cost statements;
  Cost upkeep;                    // vacuum, maintenance, flushes, checkpoints
  std::vector<double> latencies;  // seconds, one for each statement

  [[nodiscard]] double seconds() const { return statements.seconds + upkeep.seconds; }
  [[nodiscard]] double wal_bytes() const { return statements.wal_bytes + upkeep.wal_bytes; }
};

using Clients = std::span<const std::unique_ptr<Connection>>;

// Each write is a transaction. Several clients share them out and run at once, so the writes must
// not depend on each other then. Throws if a statement changes too few or too many rows.
void play(const Contender& contender, std::span<const Write> writes, Clients clients,
          WriteTally& tally);

// Calls work(0) to work(count - 1), each in a thread, and passes on the first exception.
void in_parallel(std::size_t count, const std::function<void(std::size_t)>& work);

}  // namespace bench
