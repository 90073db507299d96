#include "bench/contest/writes.h"

#include <fmt/core.h>

#include <future>

#include "bench/db/wire.h"

namespace bench {
namespace {

double wal_position(Connection& db) {
  const auto& name = db.prepare("SELECT (pg_current_wal_insert_lsn() - '0/0')::bigint");
  return static_cast<double>(wire::read_unsigned(db.execute(name, {}).value()));
}

}  // namespace

WriteEncoder::WriteEncoder(Connection& db, const Space& space)
    : space_(space),
      type_oid_(static_cast<std::uint32_t>(
          db.run(fmt::format("SELECT '{}'::regtype::oid", space.type())).number())) {}

void WriteEncoder::encode(Verb verb, std::span<const Change> changes, std::size_t batch,
                          std::vector<Write>& out) const {
  for (std::size_t first = 0; first < changes.size(); first += batch) {
    const auto part = changes.subspan(first, std::min(batch, changes.size() - first));
    Params params;
    if (batch == 1) {
      params = {wire::int4(part[0].id), space_.encode(part[0].shape)};
    } else {
      wire::Array ids(wire::kInt4Oid);
      wire::Array shapes(type_oid_);
      for (const Change& change : part) {
        ids.add(wire::int4(change.id));
        shapes.add(space_.encode(change.shape));
      }
      params = {ids.bytes(), shapes.bytes()};
    }
    params.resize(verb == Verb::kDelete ? 1 : 2);
    out.push_back({verb, batch > 1, part.size(), std::move(params)});
  }
}

Cost cost_of(Connection& meter, const std::function<void()>& work) {
  const double wal_before = wal_position(meter);
  const Stopwatch stopwatch;
  work();
  const double seconds = stopwatch.seconds();
  return {seconds, wal_position(meter) - wal_before};
}

void play(const Contender& contender, std::span<const Write> writes, Clients clients,
          WriteTally& tally) {
  std::vector<const std::string*> names;
  for (std::size_t i = 0; i < writes.size(); ++i) {
    names.push_back(&clients[i % clients.size()]->prepare(
        contender.write_sql(writes[i].verb, writes[i].batched)));
    tally.rows += writes[i].rows;
  }
  const std::size_t first_latency = tally.latencies.size();
  tally.latencies.resize(first_latency + writes.size());

  const auto client_share = [&](std::size_t client) {
    for (std::size_t i = client; i < writes.size(); i += clients.size()) {
      const Result result = clients[client]->execute(*names[i], writes[i].params);
      tally.latencies[first_latency + i] = result.seconds();
      const bool reported = contender.filtered() && writes[i].verb == Verb::kUpdate;
      if (!reported && result.rows_changed() != static_cast<std::int64_t>(writes[i].rows)) {
        throw DatabaseError(fmt::format("a statement on {} changed {} rows instead of {}",
                                        contender.table(), result.rows_changed(), writes[i].rows));
      }
    }
  };
  tally.statements += cost_of(*clients[0], [&] { in_parallel(clients.size(), client_share); });
}

void in_parallel(std::size_t count, const std::function<void(std::size_t)>& work) {
  std::vector<std::future<void>> others;
  for (std::size_t i = 1; i < count; ++i) {
    others.push_back(std::async(std::launch::async, work, i));
  }
  work(0);
  for (auto& other : others) {
    other.get();
  }
}

}  // namespace bench
