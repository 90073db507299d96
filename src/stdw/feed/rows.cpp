#include "stdw/feed/rows.h"

#include <csv.h>
#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <new>

#include "stdw/feed/feed.h"
#include "stdw/feed/text.h"

namespace stdw::feed {
namespace {

struct Pending {
  Row row;
  bool complete = false;
};

void on_field(void* data, std::size_t size, void* context) {
  std::string_view field = trim({static_cast<const char*>(data), size});
  // Spreadsheets write ="007" to keep a value as text.
  if (field.size() >= 3 && field.starts_with("=\"") && field.ends_with('"')) {
    field = field.substr(2, field.size() - 3);
  }
  static_cast<Pending*>(context)->row.fields.emplace_back(field);
}

void on_row(int /*terminator*/, void* context) { static_cast<Pending*>(context)->complete = true; }

int is_space(unsigned char c) { return c == ' ' ? 1 : 0; }

}  // namespace

void for_each_row(std::string_view text, std::uint32_t first_line, char delimiter,
                  const std::function<bool(const Row&)>& visit) {
  csv_parser parser{};
  csv_init(&parser, CSV_REPALL_NL);
  const std::unique_ptr<csv_parser, decltype(&csv_free)> guard(&parser, csv_free);
  csv_set_delim(&parser, static_cast<unsigned char>(delimiter));
  csv_set_space_func(&parser, is_space);
  csv_set_blk_size(&parser, 65536);

  // Fed a line at a time, so that rows know their line and `visit` never throws through libcsv.
  Pending pending;
  pending.row.line = first_line;
  for (std::uint32_t line = first_line; !text.empty(); ++line) {
    const std::size_t size = std::min(text.find('\n'), text.size());
    if (csv_parse(&parser, text.data(), size, on_field, on_row, &pending) != size ||
        csv_parse(&parser, "\n", 1, on_field, on_row, &pending) != 1) {
      throw std::bad_alloc();
    }
    text.remove_prefix(std::min(size + 1, text.size()));
    if (!pending.complete) {
      if (text.empty()) {
        throw FeedError(fmt::format("line {}: a quote is never closed", pending.row.line));
      }
      continue;
    }
    std::vector<std::string>& fields = pending.row.fields;
    while (!fields.empty() && fields.back().empty()) {
      fields.pop_back();
    }
    if (!fields.empty() && !visit(pending.row)) {
      return;
    }
    fields.clear();
    pending.complete = false;
    pending.row.line = line + 1;
  }
}

}  // namespace stdw::feed
