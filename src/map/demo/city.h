// A generated city with a watch of each kind. Taxis drive planned routes through zones and fetch
// the riders to whom they are nearest; drones fly straight and come close; bikes report positions.
#pragma once

#include <memory>

#include "map/demo/show.h"

namespace lssmap::demo {

std::unique_ptr<Show> make_city(int bikes);

}  // namespace lssmap::demo
