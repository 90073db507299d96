#pragma once

#include <string>

#include "stdw/draw/scene.h"

namespace stdw {

// A PNG file of the first two axes, with y upwards; with one dimension, time runs upwards.
// `pixels` is the length of its longer side.
std::string draw_picture(const Scene& scene, Colouring colouring, int pixels);

}  // namespace stdw
