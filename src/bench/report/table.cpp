#include "bench/report/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bench {
namespace {

std::size_t width(std::string_view text) {
  return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

std::string Table::text() const {
  std::vector<std::size_t> widths(header.size());
  for (std::size_t i = 0; i < header.size(); ++i) {
    widths[i] = width(header[i]);
    for (const auto& row : rows) {
      widths[i] = std::max(widths[i], width(row[i]));
    }
  }
  std::string out = title.empty() ? "" : title + "\n";
  const auto line = [&](const std::vector<std::string>& cells) {
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const std::string padding(widths[i] - width(cells[i]), ' ');
      out += "  " + (i < label_columns ? cells[i] + padding : padding + cells[i]);
    }
    out.erase(out.find_last_not_of(' ') + 1) += '\n';
  };
  line(header);
  std::ranges::for_each(rows, line);
  return out;
}

std::string Table::markdown() const {
  std::string out = title.empty() ? "" : escape_markdown(title) + ":\n\n";
  const auto line = [&](const std::vector<std::string>& cells) {
    for (const std::string& cell : cells) {
      out += "| " + escape_markdown(cell) + " ";
    }
    out += "|\n";
  };
  line(header);
  for (std::size_t i = 0; i < header.size(); ++i) {
    out += i < label_columns ? "|---" : "|--:";
  }
  out += "|\n";
  std::ranges::for_each(rows, line);
  return out;
}

std::string Table::html() const {
  std::string out =
      fmt::format("<div class=\"table\"><table><caption>{}</caption>\n", escape_html(title));
  const auto line = [&](const std::vector<std::string>& cells, const char* tag) {
    out += "<tr>";
    for (std::size_t i = 0; i < cells.size(); ++i) {
      out += fmt::format("<{0}{1}>{2}</{0}>", tag, i < label_columns ? " class=\"label\"" : "",
                         escape_html(cells[i]));
    }
    out += "</tr>\n";
  };
  line(header, "th");
  for (const auto& row : rows) {
    line(row, "td");
  }
  return out + "</table></div>\n";
}

std::string escape_html(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      out += fmt::format("&#{};", int{c});
    } else {
      out += static_cast<unsigned char>(c) < 0x20 ? ' ' : c;
    }
  }
  return out;
}

std::string escape_markdown(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if (std::string_view("\\|<*`[").find(c) != std::string_view::npos) {
      out += '\\';
    }
    out += c == '\n' ? ' ' : c;
  }
  return out;
}

std::string whole(double value) {
  if (!std::isfinite(value)) {
    return "-";
  }
  std::string digits = fmt::format("{:.0f}", value);
  const std::size_t sign = digits.starts_with('-') ? 1 : 0;
  for (std::size_t at = digits.size(); at > sign + 3; at -= 3) {
    digits.insert(at - 3, ",");
  }
  return digits;
}

std::string rounded(double value) {
  const double size = std::abs(value);
  if (!(size < 99.95) || size == 0) {
    return whole(value);
  }
  return fmt::format("{:.{}f}", value, size >= 9.995 ? 1 : size >= 0.0995 ? 2 : 3);
}

std::string percent(double share) {
  return std::isfinite(share) ? fmt::format("{:.1f}%", 100 * share) : "-";
}

std::string byte_size(double bytes) {
  constexpr double kKilo = 1024;
  if (!(bytes > 0)) {
    return "-";
  }
  return bytes < kKilo * kKilo ? whole(bytes / kKilo) + " kB"
                               : rounded(bytes / kKilo / kKilo) + " MB";
}

}  // namespace bench
