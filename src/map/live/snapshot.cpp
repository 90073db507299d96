#include "map/live/snapshot.h"

#include <fmt/core.h>

#include <span>
#include <tuple>

namespace lssmap {
namespace {

constexpr std::size_t kMessageBytes = 128 << 10;

// Walks the rows of a sight.
class Cursor {
 public:
  explicit Cursor(const Sight& sight) : window_(sight.window) {
    if (sight.snapshot) rest_ = sight.snapshot->rows;
  }

  const Row* next() {
    while (!rest_.empty()) {
      const Row& row = rest_.front();
      rest_ = rest_.subspan(1);
      if (row.box.meets(window_)) return &row;
    }
    return nullptr;
  }

 private:
  std::span<const Row> rest_;
  Box window_;
};

void append_entry(std::string& list, const std::string& key, const std::string& value) {
  list += list.empty() ? "[" : ",[";
  ((list += key) += ',') += value;
  list += ']';
}

std::string_view density_of(const Sight& sight) {
  return sight.snapshot && !sight.snapshot->density.empty()
             ? std::string_view(sight.snapshot->density)
             : "null";
}

}  // namespace

void sort_rows(std::vector<Row>& rows) {
  const auto before = [](const Row& a, const Row& b) {
    return std::tie(a.key, a.shape) < std::tie(b.key, b.shape);
  };
  std::sort(rows.begin(), rows.end(), before);
  bool has_repeats = false;
  for (std::size_t first = 0, i = 1; i < rows.size(); ++i) {
    if (rows[i].key != rows[first].key) {
      first = i;
      continue;
    }
    rows[i].key.insert(rows[i].key.size() - 1, fmt::format("\\u0000{}", i - first));
    has_repeats = true;
  }
  if (has_repeats) std::sort(rows.begin(), rows.end(), before);
}

std::vector<std::string> changes(int slot, const Sight& before, const Sight& after, bool is_due) {
  std::vector<std::string> messages;
  std::string set;
  std::string looks;
  std::string gone;
  const auto send = [&](std::string_view more) {
    messages.push_back(fmt::format(R"({{"slot":{},"set":[{}],"looks":[{}],"gone":[{}]{}}})", slot,
                                   set, looks, gone, more));
    set.clear();
    looks.clear();
    gone.clear();
  };

  Cursor olds(before);
  Cursor news(after);
  const Row* was = olds.next();
  const Row* is = news.next();
  while (was != nullptr || is != nullptr) {
    const int order = was == nullptr ? 1 : is == nullptr ? -1 : was->key.compare(is->key);
    if (order < 0) {
      (gone += gone.empty() ? "" : ",") += was->key;
    } else {
      if (order > 0 || was->shape != is->shape) append_entry(set, is->key, is->shape);
      if (order > 0 ? !is->look.empty() : was->look != is->look) {
        append_entry(looks, is->key, is->look.empty() ? "null,null" : is->look);
      }
      is = news.next();
    }
    if (order <= 0) was = olds.next();
    if (set.size() + looks.size() + gone.size() >= kMessageBytes) send("");
  }
  const bool differs = !messages.empty() || set.size() + looks.size() + gone.size() > 0 ||
                       density_of(before) != density_of(after);
  if (differs || is_due) send(fmt::format(R"(,"done":true,"density":{})", density_of(after)));
  return messages;
}

}  // namespace lssmap
