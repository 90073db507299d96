// The generator's speed by scenario, objects and dimensions, and the grid file's by scenario.
#include <benchmark/benchmark.h>
#include <unistd.h>

#include <filesystem>
#include <memory>
#include <string>

#include "stdw/generator.h"
#include "stdw/grid_file.h"
#include "stdw/io/write_data.h"
#include "stdw/queries.h"

namespace {

using stdw::ObjectId;

// Takes the number of objects and of dimensions. Items are snapshots written to a file.
void data(benchmark::State& state, const char* name) {
  stdw::Scenario scenario = stdw::load_scenario(name);
  scenario.objects = static_cast<std::size_t>(state.range(0));
  scenario.dims = static_cast<std::size_t>(state.range(1));
  const std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("stdw-micro-" + std::to_string(getpid()));
  for ([[maybe_unused]] auto iteration : state) {
    stdw::Generator generator(scenario);
    stdw::Output output(path);
    stdw::write_data(generator, stdw::Format::kTsv, output);
    output.close();
    state.PauseTiming();
    std::filesystem::remove(path);
    state.ResumeTiming();
  }
  state.SetItemsProcessed(state.iterations() * state.range(0) *
                          static_cast<std::int64_t>(scenario.snapshots));
}

struct Filled {
  explicit Filled(const std::string& name) : generator(stdw::load_scenario(name)) {
    for (std::size_t i = 0; i < kObjects; ++i) {
      const ObjectId id = generator.create();
      grid.insert(id, generator.box(id));
    }
  }

  ObjectId any() { return static_cast<ObjectId>(1 + random.below(kObjects)); }

  static constexpr std::size_t kObjects = 2'000'000;
  stdw::Generator generator;
  stdw::GridFile grid{2, generator.precision()};
  stdw::Random random{1};
};

// Filling takes seconds, so the benchmarks of one scenario share a grid file.
Filled& filled(const std::string& name) {
  static std::unique_ptr<Filled> last;
  if (!last || last->generator.scenario().name != name) {
    last.reset();
    last = std::make_unique<Filled>(name);
  }
  return *last;
}

void grid_update(benchmark::State& state, const char* name) {
  Filled& all = filled(name);
  stdw::Box box;
  for ([[maybe_unused]] auto iteration : state) {
    const ObjectId id = all.any();
    all.generator.step(id);
    all.generator.read(id, box);
    all.grid.update(id, box);
  }
}

void grid_range(benchmark::State& state, const char* name) {
  Filled& all = filled(name);
  for ([[maybe_unused]] auto iteration : state) {
    const auto point = stdw::centre_of(all.generator, all.any());
    benchmark::DoNotOptimize(all.grid.range(stdw::window_around(all.generator, point, 0.01)));
  }
}

void grid_knn(benchmark::State& state, const char* name) {
  Filled& all = filled(name);
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::DoNotOptimize(all.grid.nearest(stdw::centre_of(all.generator, all.any()), 10));
  }
}

[[maybe_unused]] const bool kRegistered = [] {
  for (const char* name : {"cars", "regions", "city", "teleport", "three-cities"}) {
    benchmark::RegisterBenchmark((std::string("data/") + name).c_str(), data, name)
        ->Args({200'000, 2})
        ->Unit(benchmark::kMillisecond);
  }
  benchmark::RegisterBenchmark("scaling/cars", data, "cars")
      ->ArgsProduct({{10'000, 100'000, 1'000'000}, {2}})
      ->ArgsProduct({{10'000}, {4, 16, 64}})
      ->Unit(benchmark::kMillisecond);
  for (const char* name : {"cars", "regions", "city"}) {
    const std::string prefix = std::string("grid/") + name;
    benchmark::RegisterBenchmark((prefix + "/update").c_str(), grid_update, name);
    benchmark::RegisterBenchmark((prefix + "/range").c_str(), grid_range, name);
    benchmark::RegisterBenchmark((prefix + "/knn").c_str(), grid_knn, name);
  }
  return true;
}();

}  // namespace
