// Any bytes are either refused with an Error or give a scenario whose objects stay in its universe.
#include <algorithm>
#include <cstdlib>

#include "stdw/error.h"
#include "stdw/generator.h"
#include "stdw/workload.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    stdw::Scenario scenario = stdw::parse_scenario(std::string(data, data + size), "fuzz");
    scenario.objects = std::min<std::size_t>(scenario.objects, 20);
    scenario.dims = std::min<std::size_t>(scenario.dims, 4);
    stdw::Generator generator(scenario);
    stdw::Workload workload(generator, scenario);
    stdw::Operation operation;
    for (int i = 0; i < 300 && workload.next(operation); ++i) {
      stdw::Box both(generator.universe());
      both.include(operation.id == 0 ? operation.box : generator.box(operation.id));
      if (both != stdw::Box(generator.universe())) {
        std::abort();
      }
    }
  } catch (const stdw::Error&) {
    return 0;
  }
  return 0;
}
