// A table of text, written for the terminal, as Markdown or as HTML.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bench {

struct Table {
  std::string title;
  std::vector<std::string> header;
  std::vector<std::vector<std::string>> rows;  // each as long as the header
  std::size_t label_columns = 1;               // these are aligned left, the others right

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string markdown() const;
  [[nodiscard]] std::string html() const;
};

std::string escape_html(std::string_view text);
std::string escape_markdown(std::string_view text);

// 1234567 is "1,234,567".
std::string whole(double value);
// About three significant digits, without an exponent; "-" if it is not a number.
std::string rounded(double value);
std::string percent(double share);
std::string byte_size(double bytes);

}  // namespace bench
