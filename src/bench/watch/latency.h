// How long an event takes to reach a reader that listens and then follows `seq`.
#pragma once

#include "bench/watch/field.h"

namespace bench {

// The entrant's keeper is a watch with `auto`. `writes` are played in two halves: the first as fast
// as the watch follows, and the second at half that rate.
Latency measure_latency(Field& field, Scratch& scratch, const Entrant& entrant,
                        std::span<const Write> writes);

}  // namespace bench
