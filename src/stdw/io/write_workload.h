#pragma once

#include <span>
#include <string>

#include "stdw/io/format.h"
#include "stdw/io/output.h"
#include "stdw/scenario.h"
#include "stdw/source.h"

namespace stdw {

// Writes the scenario's workload over `source` as kTsv or kCsv, an operation a line. `names`, if
// there are any, are printed in place of the ids from 1 on.
void write_workload(Source& source, const Scenario& scenario, std::span<const std::string> names,
                    Format format, Output& output);

}  // namespace stdw
