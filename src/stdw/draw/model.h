#pragma once

#include <string>

#include "stdw/draw/scene.h"

namespace stdw {

// A binary glTF file of the first three axes; with fewer, time runs upwards. The longest side of
// the universe is 1. Throws Error if there are more snapshots than viewers can show.
std::string draw_model(const Scene& scene, Colouring colouring);

}  // namespace stdw
