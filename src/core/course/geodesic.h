// Going straight ahead on a spheroid.
#pragma once

#include "core/globe/target.h"

namespace lss {

struct SineAndCosine {
  double sine;
  double cosine;

  // Exact at the multiples of 90, so that what heads east keeps its y.
  static SineAndCosine of_degrees(double degrees);
};

// Solves the direct problem by Vincenty's series, which on the earth are right to a millimetre.
// At a pole, north is where it is just before the pole on the given meridian.
class Geodesic {
 public:
  struct Place {
    double longitude;  // from -180 to 180
    double latitude;
  };

  // Angles are in degrees, and `heading` is clockwise from north.
  Geodesic(const Spheroid& spheroid, const Place& start, double heading);

  Place after(double metres) const;

 private:
  double longitude_;
  double flattening_;
  SineAndCosine heading_;
  SineAndCosine start_{};  // the reduced latitude
  double node_sine_;       // of the heading where the geodesic crosses the equator
  double from_node_;       // the arc from there to the start, on the auxiliary sphere
  double arc_per_metre_;
  double arc_series_;        // Vincenty's B
  double longitude_series_;  // Vincenty's C
};

}  // namespace lss
