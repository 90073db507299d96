// `lss-bench courses`: updates, queries and watches on the workload `flights`, against GiST.
#pragma once

#include <functional>

#include "bench/courses/plan.h"
#include "bench/courses/results.h"
#include "bench/db/connection.h"

namespace bench {

// Calls `finished` after each size.
CourseResults measure_courses(const CoursePlan& plan, const Address& address,
                              const std::function<void(const CourseTrial&)>& finished);

}  // namespace bench
