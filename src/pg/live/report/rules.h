// What an UPDATE would compute from a report's values, and check of them.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/live/store/fields.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace lss {

class Rules {
 public:
  // For reports that give these inputs, or some. Allocates in the current memory context.
  Rules(Relation table, const Fields& fields, FieldSet given);

  bool has_checks() const { return !checks_.empty(); }
  // Both work on whole groups, and `values` has a place for each field.
  void generate(FieldSet groups, NullableDatum* values) const;
  bool accept(FieldSet groups, const NullableDatum* values) const;

 private:
  struct Compiled {
    FieldSet fields;
    ExprState* expression;
    bool is_probe = false;
  };
  void show(FieldSet groups, const NullableDatum* values) const;

  const Fields& fields_;
  FieldSet not_null_ = 0;
  Vector<Compiled> generations_;
  Vector<Compiled> checks_;
  ExprContext* context_ = nullptr;
};

}  // namespace lss
