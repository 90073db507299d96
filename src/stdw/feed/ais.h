// The values by which AIS says "not available".
#pragma once

namespace stdw {

// Either is enough.
constexpr double kNoAisLongitude = 181;
constexpr double kNoAisLatitude = 91;

constexpr double kNoAisSpeed = 102.3;
constexpr double kNoAisCourse = 360;
constexpr double kNoAisHeading = 511;

}  // namespace stdw
