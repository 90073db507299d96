#include "stdw/io/layout.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "stdw/box.h"
#include "stdw/feed/feed.h"
#include "stdw/feed/text.h"
#include "stdw/io/format.h"

namespace stdw {
namespace {

constexpr std::uint32_t kMaxTitleLines = 20;
constexpr std::size_t kMaxLineBytes = 1 << 16;

using Fields = std::vector<std::string>;

// Tabs that an editor has turned into spaces come in runs.
void squeeze(Fields& fields, char delimiter) {
  if (delimiter == ' ') {
    std::erase(fields, "");
  }
}

Fields split(std::string_view line, char delimiter) {
  Fields fields;
  try {
    feed::for_each_row(line, 1, delimiter, [&](const feed::Row& row) {
      fields = row.fields;
      return false;
    });
  } catch (const FeedError&) {
    return {};  // a title may hold a stray quote
  }
  return fields;
}

std::optional<std::size_t> column(const Fields& header, const std::string& name) {
  const auto found = std::ranges::find(header, name, feed::lower);
  return found == header.end() ? std::nullopt : std::optional<std::size_t>(found - header.begin());
}

// The columns x, y, z or x1, x2, ... with this suffix, as far as they go.
std::vector<std::size_t> axis_columns_in(const Fields& header, const std::string& suffix) {
  std::vector<std::size_t> columns;
  const std::size_t most = column(header, axis_name(0, kMaxDims) + suffix) ? kMaxDims + 1 : 3;
  while (columns.size() < most) {
    const auto found = column(header, axis_name(columns.size(), most) + suffix);
    if (!found) {
      break;
    }
    columns.push_back(*found);
  }
  return columns;
}

std::optional<Layout> header_layout(const Fields& header) {
  const auto id = column(header, "id");
  const auto time = column(header, "time");
  if (!id || !time) {
    return std::nullopt;
  }
  Layout layout;
  const auto lower = column(header, "lc");
  const auto upper = column(header, "uc");
  layout.packed = lower && upper;
  layout.lower = layout.packed ? std::vector{*lower} : axis_columns_in(header, "min");
  layout.upper = layout.packed ? std::vector{*upper} : axis_columns_in(header, "max");
  if (layout.lower.empty() || layout.upper.empty()) {
    layout.lower = layout.upper = axis_columns_in(header, "");
    if (layout.lower.size() == 2 || layout.lower.size() + 2 != header.size()) {
      return std::nullopt;
    }
  }
  if (layout.lower.empty()) {
    return std::nullopt;
  }
  layout.header = header;
  layout.id = *id;
  layout.time = *time;
  layout.columns =
      1 + std::max({*id, *time, std::ranges::max(layout.lower), std::ranges::max(layout.upper)});
  layout.header_columns = header.size();
  return layout;
}

bool starts_with_number(std::string_view field) {
  return plain_number(field.substr(0, field.find(','))).has_value();
}

// Whether a line of a file without a header is meant as a snapshot. Four plain numbers are more
// often an id, a time, x and y, so they count as one dimension only between tabs.
bool is_snapshot(const Fields& fields, char delimiter) {
  return fields.size() >= 3 && plain_number(fields[1]) && starts_with_number(fields[2]) &&
         (delimiter == '\t' || fields[2].find(',') != std::string::npos);
}

}  // namespace

std::optional<double> plain_number(std::string_view text) {
  text = feed::trim(text);
  text.remove_prefix(text.starts_with('+') && !text.starts_with("+-") ? 1 : 0);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool valid = error == std::errc() && end == text.data() + text.size();
  return valid && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

std::optional<Layout> find_layout(std::string_view text) {
  std::size_t offset = 0;
  bool after_header = false;
  for (std::uint32_t line = 1; line <= kMaxTitleLines && offset < text.size(); ++line) {
    const std::size_t end = std::min(text.find('\n', offset), text.size());
    bool is_header = false;
    for (const char delimiter : {'\t', ';', '|', ' ', ','}) {
      Fields fields = split(text.substr(offset, std::min(end - offset, kMaxLineBytes)), delimiter);
      squeeze(fields, delimiter);
      std::optional<Layout> layout = header_layout(fields);
      if (!layout && !after_header && is_snapshot(fields, delimiter)) {
        layout = Layout{};
      }
      if (layout) {
        layout->delimiter = delimiter;
        layout->offset = offset;
        layout->line = line;
        return layout;
      }
      is_header = is_header || (delimiter != ' ' && fields.size() >= 3 && text[offset] != '#');
    }
    // Below the header of a position feed, no row is a snapshot of ours.
    after_header = after_header || is_header;
    offset = end + 1;
  }
  return std::nullopt;
}

void for_each_data_row(std::string_view text, const Layout& layout,
                       const std::function<void(const feed::Row&)>& visit) {
  feed::Row squeezed;
  feed::for_each_row(text.substr(layout.offset), layout.line, layout.delimiter,
                     [&](const feed::Row& row) {
                       squeezed = row;
                       squeeze(squeezed.fields, layout.delimiter);
                       if (!row.fields[0].starts_with('#') && squeezed.fields != layout.header) {
                         visit(squeezed);
                       }
                       return true;
                     });
}

}  // namespace stdw
