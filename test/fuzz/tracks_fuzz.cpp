// Any bytes are either refused with an Error or give tracks that can be played and drawn.
#include <algorithm>
#include <cstdlib>

#include "stdw/draw/model.h"
#include "stdw/error.h"
#include "stdw/io/read_tracks.h"
#include "stdw/recording.h"
#include "stdw/workload.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const stdw::Tracks tracks = stdw::parse_tracks(std::string(data, data + size), "fuzz");
    if (!std::ranges::is_sorted(tracks.times) || tracks.names.size() != tracks.objects) {
      std::abort();
    }
    stdw::draw_model(stdw::Scene(tracks), stdw::Colouring::kByTime);
    stdw::Recording recording(tracks);
    stdw::Scenario scenario;
    scenario.objects = tracks.objects;
    scenario.workload.modifications = 3;
    scenario.workload.range = scenario.workload.knn = 1;
    scenario.workload.answers = true;
    stdw::Workload workload(recording, scenario);
    for (stdw::Operation operation; workload.next(operation);) {
    }
  } catch (const stdw::Error&) {
    return 0;
  }
  return 0;
}
