// Results as JSON. A figure that was not measured is null.
#pragma once

#include <string>

#include "bench/courses/results.h"
#include "bench/replay/replay.h"
#include "bench/report/results.h"
#include "bench/watch/results.h"

namespace bench {

std::string json_text(const ReplayResult& result);
std::string json_text(const Results& results);
std::string json_text(const WatchResults& results);
std::string json_text(const CourseResults& results);

// Throws std::runtime_error unless the text is what json_text wrote for a run.
Results parse_results(const std::string& text);

}  // namespace bench
