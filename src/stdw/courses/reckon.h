// Courses by speed and heading: for each report, the one that lss.course makes of it.
#pragma once

#include "stdw/courses/fixes.h"

namespace stdw {

// `horizon` is in seconds. Throws Error for a course that is past the limits of lss.course.
void reckon(const Fixes& fixes, double horizon, const CourseSink& sink);

}  // namespace stdw
