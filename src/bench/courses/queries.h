// Range and kNN queries on lss.position_at, at the time of the flights' clock.
#pragma once

#include "bench/courses/flights.h"
#include "bench/courses/plan.h"
#include "bench/courses/results.h"
#include "bench/watch/field.h"

namespace bench {

// Both tables hold the latest courses of `flights`.
std::vector<QuerySeries> measure_queries(const CoursePlan& plan, const Flights& flights,
                                         const Contender& lss, const Contender& gist,
                                         Scratch& scratch, Checker& checker);

}  // namespace bench
