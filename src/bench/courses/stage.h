// A set of flights, held twice: in a table for lss, and in one for its peer.
#pragma once

#include "bench/courses/flights.h"
#include "bench/watch/field.h"

namespace bench {

struct Stage {
  // Unless they are `searched`, neither table has a spatial index.
  Stage(const std::string& name, const stdw::FlightPlan& plan, bool searched, const Pace& pace,
        Scratch& scratch, Checker& checker);
  // Drops the tables, after a check that they hold the same rows.
  void finish(Checker& checker);

  Flights flights;
  Field field;
  Entrant& lss;
  Entrant& peer;
};

}  // namespace bench
