#include "stdw/io/read_tracks.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <optional>
#include <unordered_map>

#include "stdw/error.h"
#include "stdw/feed/rows.h"
#include "stdw/feed/text.h"
#include "stdw/files.h"
#include "stdw/io/layout.h"

namespace stdw {
namespace {

constexpr std::size_t kMaxInputBytes = std::size_t{4} << 30U;

double number(std::string_view text) {
  if (const std::optional<double> value = plain_number(text)) {
    return *value;
  }
  throw Error(text.empty()
                  ? "a number is missing"
                  : fmt::format("{} is not a plain number such as -1234.5", feed::shown(text)));
}

std::vector<double> corner(const feed::Row& row, const Layout& layout,
                           const std::vector<std::size_t>& columns) {
  std::vector<double> values;
  for (const std::size_t column : columns) {
    std::string_view field = row.fields[column];
    for (std::size_t comma = 0; layout.packed && (comma = field.find(',')) != std::string::npos;) {
      values.push_back(number(field.substr(0, comma)));
      field.remove_prefix(comma + 1);
    }
    values.push_back(number(field));
  }
  return values;
}

Box box_of(const feed::Row& row, const Layout& layout, std::optional<std::size_t> dims) {
  const std::vector<double> lower = corner(row, layout, layout.lower);
  const std::vector<double> upper = corner(row, layout, layout.upper);
  if (lower.size() != upper.size() || lower.size() != dims.value_or(lower.size())) {
    throw Error(fmt::format("the corners have {} and {} coordinates, but should each have {}",
                            lower.size(), upper.size(), dims.value_or(lower.size())));
  }
  if (lower.size() > kMaxDims) {
    throw Error(fmt::format("there can be at most {} dimensions", kMaxDims));
  }
  for (std::size_t axis = 0; axis < lower.size(); ++axis) {
    if (lower[axis] > upper[axis]) {
      throw Error(fmt::format("on axis {} the lower corner ({}) is above the upper one ({})",
                              axis + 1, lower[axis], upper[axis]));
    }
  }
  return {lower, upper};
}

// Among numbers, a word is no id but a damaged cell or a row of totals.
std::string name_of(const std::string& field, bool numbered) {
  if (field.empty()) {
    throw Error("the id is missing");
  }
  if (numbered && !plain_number(field)) {
    throw Error(fmt::format("the id {} is not a number", feed::shown(field)));
  }
  return numbered && field.ends_with(".0") ? field.substr(0, field.size() - 2) : field;
}

// Sorts by time, and numbers the objects in the order in which they then appear.
Tracks in_time_order(const Tracks& unsorted) {
  std::vector<std::size_t> order(unsorted.ids.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return unsorted.times[i]; });
  Tracks tracks(unsorted.boxes.dims());
  tracks.skipped = unsorted.skipped;
  std::vector<ObjectId> new_ids(unsorted.objects);
  for (const std::size_t i : order) {
    ObjectId& id = new_ids[unsorted.ids[i] - 1];
    if (id == 0) {
      tracks.names.push_back(unsorted.names[unsorted.ids[i] - 1]);
      id = static_cast<ObjectId>(tracks.names.size());
    }
    tracks.add(id, unsorted.times[i], unsorted.boxes[i]);
  }
  return tracks;
}

Tracks parse_own(std::string_view text, const Layout& layout, bool skip_bad) {
  std::optional<Tracks> tracks;
  std::unordered_map<std::string, ObjectId> ids;
  std::size_t skipped = 0;
  const auto add = [&](const feed::Row& row) {
    if (row.fields.size() < layout.columns || row.fields.size() > layout.header_columns) {
      throw Error(fmt::format("{} fields where {} belong{}", row.fields.size(),
                              layout.header_columns,
                              layout.packed ? ": id, time, lower corner, upper corner" : ""));
    }
    const std::string& field = row.fields[layout.id];
    const bool numbered = layout.packed || plain_number(tracks ? tracks->names.front() : field);
    const std::string name = name_of(field, numbered);
    const double time = number(row.fields[layout.time]);
    const Box box =
        box_of(row, layout, tracks ? std::optional(tracks->boxes.dims()) : std::nullopt);
    if (!tracks) {
      tracks.emplace(box.dims());
    }
    const auto [entry, is_new] = ids.try_emplace(name, static_cast<ObjectId>(ids.size() + 1));
    if (is_new) {
      tracks->names.push_back(name);
    }
    tracks->add(entry->second, time, box);
  };
  for_each_data_row(text, layout, [&](const feed::Row& row) {
    try {
      add(row);
    } catch (const Error& error) {
      if (!skip_bad) {
        throw Error(fmt::format("line {}: {}", row.line, error.what()));
      }
      ++skipped;
    }
  });
  if (!tracks) {
    throw Error("there are no snapshots in it");
  }
  tracks->skipped = skipped;
  return in_time_order(*tracks);
}

Tracks from_feed(Feed feed) {
  Tracks tracks(2);
  Box box(2);
  for (const FeedReport& report : feed.reports) {
    box.set(0, report.x - report.radius, report.x + report.radius);
    box.set(1, report.y - report.radius, report.y + report.radius);
    tracks.add(report.object + 1, report.time, box);
  }
  tracks.names = std::move(feed.objects);
  tracks.skipped = feed.skipped;
  tracks.notes = std::move(feed.notes);
  return in_time_order(tracks);
}

}  // namespace

Tracks parse_tracks(std::string_view bytes, const std::string& name, const FeedOptions& options) {
  const auto named = [&](const std::exception& error) {
    return Error(fmt::format("{}: {}", name, error.what()));
  };
  try {
    const std::string text = feed::decode(bytes, options.encoding);
    const bool columns_given = !options.columns.x.empty() || !options.columns.y.empty();
    if (const std::optional<Layout> layout = columns_given ? std::nullopt : find_layout(text)) {
      return parse_own(text, *layout, options.skip_bad);
    }
    FeedOptions reading = options;
    reading.ais_codes = true;
    return from_feed(parse_feed(bytes, reading));
  } catch (const FeedError& error) {
    throw named(error);
  } catch (const Error& error) {
    throw named(error);
  }
}

Tracks read_tracks(const std::string& path, const FeedOptions& options) {
  return parse_tracks(read_file(path, kMaxInputBytes), path == "-" ? "standard input" : path,
                      options);
}

}  // namespace stdw
