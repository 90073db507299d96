#include "bench/contest/writes.h"

#include <fmt/core.h>

#include <future>

namespace bench {
namespace {

double wal_position(Connection& db) {
  const auto& name = db.prepare("SELECT (pg_current_wal_insert_lsn() - '0/0')::bigint");
  return static_cast<double>(wire::read_unsigned(db.execute(name, {}).value()));
}

}  // namespace

WriteEncoder::WriteEncoder(Connection& db, const Space& space, bool whole_reports)
    : space_(space), whole_reports_(whole_reports) {
  const Result shape_oid = db.run(fmt::format("SELECT '{}'::regtype::oid", space.type()));
  type_oids_ = {wire::kInt4Oid, static_cast<std::uint32_t>(shape_oid.number())};
  if (whole_reports) {
    type_oids_.insert(type_oids_.end(),
                      {wire::kFloat4Oid, wire::kFloat4Oid, wire::kInt2Oid, wire::kTimestamptzOid});
  }
}

std::vector<wire::Value> WriteEncoder::row(const Change& change) const {
  std::vector<wire::Value> values{wire::int4(change.id), space_.encode(change.shape)};
  if (whole_reports_) {
    const auto& [speed, heading, battery, time] = change.readings;
    values.push_back(speed ? wire::float4(*speed) : wire::Value());
    values.push_back(heading ? wire::float4(*heading) : wire::Value());
    values.push_back(battery ? wire::int2(*battery) : wire::Value());
    values.emplace_back(wire::timestamptz(time));
  }
  return values;
}

Write WriteEncoder::statement(Verb verb, std::span<const Change> changes, bool batched) const {
  Write write{verb, batched, {changes.begin(), changes.end()}, {}, {}};
  std::vector<wire::Array> arrays(type_oids_.begin(), type_oids_.end());
  wire::CopyData copy;
  std::vector<wire::Value> values;
  for (const Change& change : changes) {
    values = row(change);
    copy.add(values);
    for (std::size_t column = 0; column < values.size(); ++column) {
      arrays[column].add(values[column]);
    }
  }
  for (std::size_t column = 0; column < (verb == Verb::kDelete ? 1 : arrays.size()); ++column) {
    write.params.push_back(batched ? arrays[column].bytes() : values.at(column).value_or(""));
  }
  if (verb == Verb::kUpdate) {
    write.copy_data = copy.bytes();
  }
  return write;
}

void WriteEncoder::encode(Verb verb, std::span<const Change> changes, std::size_t batch,
                          std::vector<Write>& out) const {
  for (std::size_t first = 0; first < changes.size(); first += batch) {
    const auto part = changes.subspan(first, std::min(batch, changes.size() - first));
    out.push_back(statement(verb, part, batch > 1));
  }
}

Cost cost_of(Connection& meter, const std::function<void()>& work) {
  const double wal_before = wal_position(meter);
  const Stopwatch stopwatch;
  work();
  const double seconds = stopwatch.seconds();
  return {seconds, wal_position(meter) - wal_before};
}

double share_due(int move, int last_move, int period) {
  if (move % period == 0) {
    return 1;
  }
  return move == last_move ? static_cast<double>(move % period) / period : 0;
}

void play(const Contender& contender, std::span<const Write> writes, Clients clients,
          WriteTally& tally) {
  // The name of a prepared statement, or the text of a COPY.
  std::vector<std::string> statements;
  for (std::size_t i = 0; i < writes.size(); ++i) {
    const std::string sql = contender.write_sql(writes[i].verb, writes[i].batched);
    statements.push_back(
        contender.copies(writes[i].verb) ? sql : clients[i % clients.size()]->prepare(sql));
    tally.rows += writes[i].changes.size();
  }
  const std::size_t first_latency = tally.latencies.size();
  tally.latencies.resize(first_latency + writes.size());

  const auto client_share = [&](std::size_t client) {
    for (std::size_t i = client; i < writes.size(); i += clients.size()) {
      const Write& write = writes[i];
      const Result result = contender.copies(write.verb)
                                ? clients[client]->copy(statements[i], write.copy_data)
                                : clients[client]->execute(statements[i], write.params);
      tally.latencies[first_latency + i] = result.seconds();
      const bool reported = contender.filtered() && write.verb == Verb::kUpdate;
      const auto rows = static_cast<std::int64_t>(write.late ? 0 : write.changes.size());
      if (!reported && result.rows_changed() != rows) {
        throw DatabaseError(fmt::format("a statement on {} changed {} rows instead of {}",
                                        contender.table(), result.rows_changed(), rows));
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
