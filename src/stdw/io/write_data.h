#pragma once

#include "stdw/generator.h"
#include "stdw/io/format.h"
#include "stdw/io/output.h"

namespace stdw {

// Writes every snapshot of the generator's scenario, a line each.
void write_data(Generator& generator, Format format, Output& output);

}  // namespace stdw
