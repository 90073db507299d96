#include "pg/base/invalidation.h"

extern "C" {
#include "utils/inval.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

template <class... Arguments>
class Listeners {
 public:
  // True for the first.
  bool add(void (*listener)(Arguments...)) {
    if (count_ == all_.size()) elog(ERROR, "lss has too many caches");
    all_[count_++] = listener;
    return count_ == 1;
  }
  void tell(Arguments... arguments) const {
    for (const auto listener : std::span(all_).first(count_)) listener(arguments...);
  }

 private:
  std::array<void (*)(Arguments...), 8> all_{};
  std::size_t count_ = 0;
};

Listeners<Oid> of_tables;
Listeners<> of_functions;

}  // namespace

void on_table_change(void (*listener)(Oid relid)) {
  if (!of_tables.add(listener)) return;
  CacheRegisterRelcacheCallback([](Datum /*arg*/, Oid relid) { of_tables.tell(relid); }, 0);
}

void on_function_change(void (*listener)()) {
  if (!of_functions.add(listener)) return;
  CacheRegisterSyscacheCallback(
      PROCOID, [](Datum /*arg*/, int /*cache*/, uint32 /*hash*/) { of_functions.tell(); }, 0);
}

}  // namespace lss
