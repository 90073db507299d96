#pragma once

#include <cstddef>
#include <string>

namespace stdw {

// The bytes of a file; "-" is standard input. Throws Error if it cannot be read or has more than
// `limit` bytes.
std::string read_file(const std::string& path, std::size_t limit);

}  // namespace stdw
