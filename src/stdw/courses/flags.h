// Reads the values of the flags of `stdw courses`. Each function throws Error, naming the flag.
#pragma once

#include <string>

namespace stdw {

double number_flag(const std::string& flag, const std::string& text, double least, double most,
                   bool whole);
// Seconds, from "90", "90s", "10 minutes", "1.5h" or "2d".
double span_flag(const std::string& flag, const std::string& text);
// Whole seconds since 1970, from such a number or from a time in ISO 8601.
double time_flag(const std::string& flag, const std::string& text);

}  // namespace stdw
