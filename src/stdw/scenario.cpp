#include "stdw/scenario.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "stdw/error.h"
#include "stdw/feed/text.h"
#include "stdw/files.h"
#include "stdw/setting.h"

namespace stdw {
namespace {

constexpr std::size_t kMaxScenarioBytes = std::size_t{1} << 20U;

struct Shipped {
  std::string_view name;
  std::string_view toml;
};

constexpr Shipped kShipped[] = {
#include "scenarios.inc"
};

}  // namespace

std::string describe(const World& world, std::size_t index) {
  return world.name.empty() ? fmt::format("world {}", index + 1)
                            : "world " + feed::shown(world.name);
}

std::vector<std::string> shipped_scenarios() {
  std::vector<std::string> names;
  for (const Shipped& shipped : kShipped) {
    names.emplace_back(shipped.name);
  }
  std::ranges::sort(names);
  return names;
}

std::optional<std::string_view> shipped_scenario_text(std::string_view name) {
  const auto* found = std::ranges::find(kShipped, name, &Shipped::name);
  return found == std::end(kShipped) ? std::nullopt : std::optional(found->toml);
}

Scenario load_scenario(const std::string& name_or_path) {
  if (const auto text = shipped_scenario_text(name_or_path)) {
    return parse_scenario(*text, name_or_path);
  }
  std::error_code ignored;
  if (name_or_path != "-" && name_or_path.find_first_of("./") == std::string::npos &&
      !std::filesystem::exists(name_or_path, ignored)) {
    const std::vector<std::string> names = shipped_scenarios();
    throw Error(fmt::format(
        "there is no scenario or file {}{}", feed::shown(name_or_path),
        suggestion(name_or_path, std::vector<std::string_view>(names.begin(), names.end()))));
  }
  Scenario scenario = parse_scenario(read_file(name_or_path, kMaxScenarioBytes), name_or_path);
  scenario.name = std::filesystem::path(name_or_path).stem().string();
  return scenario;
}

}  // namespace stdw
