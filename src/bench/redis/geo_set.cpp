#include "bench/redis/geo_set.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bench::redis {
namespace {

constexpr const char* kKey = "fleet";
constexpr double kWest = 10;
constexpr double kSouth = 50;
// A geohash has 26 bits for the longitude and 26 for the latitude, which ends at 85.05°.
constexpr std::array kCellDegrees{360.0 / (1 << 26), 170.1 / (1 << 26)};
constexpr std::size_t kCheckBatch = 1000;

}  // namespace

GeoSet::GeoSet(Client& client, double world_side) : client_(client), world_side_(world_side) {
  client_.call(command({"DEL", kKey}));
}

std::array<double, 2> GeoSet::degrees(const Change& change) const {
  return {kWest + change.shape.lo[0] / world_side_, kSouth + change.shape.lo[1] / world_side_};
}

void GeoSet::play(std::span<const Write> writes, WriteTally& tally) {
  std::vector<std::string> commands;
  for (const Write& write : writes) {
    std::vector<std::string> words{"GEOADD", kKey};
    for (const Change& change : write.changes) {
      // More decimals than a geohash can keep would only slow Redis down.
      for (const double value : degrees(change)) {
        words.push_back(fmt::format("{:.7f}", value));
      }
      words.push_back(std::to_string(change.id));
    }
    commands.push_back(command(words));
  }
  for (std::size_t i = 0; i < writes.size(); ++i) {
    const Stopwatch stopwatch;
    const Reply added = client_.call(commands[i]);
    tally.latencies.push_back(stopwatch.seconds());
    tally.statements.seconds += tally.latencies.back();
    tally.rows += writes[i].changes.size();
    const std::size_t fresh = writes[i].verb == Verb::kInsert ? writes[i].changes.size() : 0;
    if (added.text != std::to_string(fresh)) {
      throw Error(fmt::format("GEOADD added {} members instead of {}", added.text, fresh));
    }
  }
}

void GeoSet::check(std::span<const Change> objects, Checker& checker) {
  const std::string members = client_.call(command({"ZCARD", kKey})).text;
  checker.count(members == std::to_string(objects.size()), [&] {
    return fmt::format("redis holds {} objects instead of {}", members, objects.size());
  });
  const auto in_place = [&](const Change& object, const Reply& position) {
    const auto near = [&](std::size_t axis) {
      return std::abs(std::stod(position.items[axis].text) - degrees(object)[axis]) <=
             kCellDegrees[axis];
    };
    return position.items.size() == 2 && near(0) && near(1);
  };
  for (std::size_t first = 0; first < objects.size(); first += kCheckBatch) {
    const auto part = objects.subspan(first, std::min(kCheckBatch, objects.size() - first));
    std::vector<std::string> words{"GEOPOS", kKey};
    for (const Change& object : part) {
      words.push_back(std::to_string(object.id));
    }
    const Reply positions = client_.call(command(words));
    const auto wrong = std::ranges::mismatch(part, positions.items, in_place).in1;
    checker.count(wrong == part.end(), [&] {
      return fmt::format("redis does not have object {} at its last position", wrong->id);
    });
  }
}

}  // namespace bench::redis
