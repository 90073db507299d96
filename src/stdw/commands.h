#pragma once

#include <string>
#include <vector>

#include "stdw/courses/flights.h"
#include "stdw/courses/simplify.h"
#include "stdw/draw/scene.h"
#include "stdw/feed/feed.h"
#include "stdw/io/format.h"

namespace stdw {

// What the command line asks for.
struct Request {
  // A flag that sets the scenario's key of the same name.
  struct Key {
    std::string name;
    std::string flag;
    std::string value;
  };

  std::string scenario;  // a name or a path; empty for the defaults
  std::vector<Key> keys;
  std::string input;  // an outside feed; empty for none
  FeedOptions feed;
  std::string output = "-";
  Format format = Format::kTsv;
  Colouring colouring = Colouring::kByObject;
  int pixels = 1000;

  // Of `stdw courses`. Times are in seconds.
  FlightPlan flights;
  double duration = 3600;
  FixOptions fixes;
  double horizon = 600;
  bool simplifies = false;
  Simplification simplification;
};

// The subcommands of stdw. They throw Error.
void run_data(const Request& request);
void run_workload(const Request& request);
void run_courses(const Request& request);
void run_draw(const Request& request);
void run_scenarios(const Request& request);

}  // namespace stdw
