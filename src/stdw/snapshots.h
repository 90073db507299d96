#pragma once

#include <cstdint>

#include "stdw/generator.h"

namespace stdw {

// Calls visit(id, time, box) for the scenario's pure data: every object at time 1, then every
// object at time 2, and so on. The generator has made no object yet.
template <typename Visit>
void for_each_snapshot(Generator& generator, Visit visit) {
  const Scenario& scenario = generator.scenario();
  Box box;
  for (std::uint64_t time = 1; time <= scenario.snapshots && scenario.objects > 0; ++time) {
    for (ObjectId id = 1; id <= scenario.objects; ++id) {
      if (time == 1) {
        generator.create();
      } else {
        generator.step(id);
      }
      generator.read(id, box);
      visit(id, time, box.view());
    }
  }
}

}  // namespace stdw
