#pragma once

#include <string>
#include <string_view>

#include "stdw/feed/feed.h"
#include "stdw/tracks.h"

namespace stdw {

// Reads what `stdw data` writes as tsv or csv, or any CSV position feed; `options` are for those.
// There is at least one snapshot. Both throw Error; `name` stands for the bytes in messages.
Tracks parse_tracks(std::string_view bytes, const std::string& name,
                    const FeedOptions& options = {});
// The path "-" is standard input.
Tracks read_tracks(const std::string& path, const FeedOptions& options = {});

}  // namespace stdw
