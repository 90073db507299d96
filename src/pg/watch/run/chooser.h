// Which rows take part in a watch, and in which group: `a_where`, `b_where` and `same`.
#pragma once

#include "pg/base/server.h"

#include <unordered_map>

#include "pg/live/store/fields.h"
#include "pg/watch/run/definition.h"

extern "C" {
#include "nodes/execnodes.h"
#include "utils/typcache.h"
}

namespace lss {

class Chooser {
 public:
  // As the watch's owner, whose functions it may run.
  explicit Chooser(const Definition& definition);

  // It raises what the condition raises, and leaves its scraps in the current memory context.
  std::optional<std::uint32_t> group_of(watch::Side side, const watch::Rows& rows,
                                        watch::RowNumber row);
  // Also those that no row has any longer.
  std::size_t groups() const { return groups_.size(); }

 private:
  struct Compiled {
    Vector<Field> columns;  // of its source
    ExprContext* context = nullptr;
    ExprState* condition = nullptr;
    Vector<ExprState*> same;
  };
  struct Kind {
    TypeCacheEntry* type;
    Oid collation;
  };
  using Groups =
      std::unordered_multimap<std::uint32_t, std::uint32_t, std::hash<std::uint32_t>,
                              std::equal_to<>,
                              ArenaAllocator<std::pair<const std::uint32_t, std::uint32_t>>>;

  void compile(const Definition& definition, watch::Side side);
  std::uint32_t number_of(std::span<const Datum> values);

  MemoryContext memory_ = CurrentMemoryContext;
  const watch::Rule& rule_;
  std::array<Compiled, 2> sides_;
  Vector<Kind> kinds_;
  Vector<Datum> values_;  // of each group, one after the other
  Groups groups_;         // by hash
};

}  // namespace lss
