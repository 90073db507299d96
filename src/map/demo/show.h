// Something that moves in a database, for lss-map to show.
#pragma once

#include <string>

#include "bench/db/connection.h"

namespace lssmap::demo {

class Show {
 public:
  virtual ~Show() = default;

  // Makes the tables and watches. Returns the layout to open with, as lss-map's --layout takes it.
  virtual std::string set_up(bench::Connection& db, double now) = 0;
  // Writes what has happened until `now`, in seconds since 1970.
  virtual void advance(bench::Connection& db, double now) = 0;
};

// The text of an array, to send as one parameter.
class TextArray {
 public:
  void add(std::string_view element) {
    elements_ += elements_.empty() ? "\"" : ",\"";
    for (const char c : element) {
      if (c == '"' || c == '\\') elements_ += '\\';
      elements_ += c;
    }
    elements_ += '"';
  }

  [[nodiscard]] bool is_empty() const { return elements_.empty(); }
  [[nodiscard]] std::string text() const { return '{' + elements_ + '}'; }

 private:
  std::string elements_;
};

}  // namespace lssmap::demo
