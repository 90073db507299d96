// Names the object in an error that is raised while its report is taken or written.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

class RowContext {
 public:
  // Without `id`, it is the row that a statement of ours is writing, if that can be told.
  RowContext(const Tracking& tracking, const RowId* id)
      : tracking_(tracking), id_(id), callback_{error_context_stack, explain, this} {
    error_context_stack = &callback_;
  }
  RowContext(const RowContext&) = delete;
  RowContext& operator=(const RowContext&) = delete;

  void leave() const { error_context_stack = callback_.previous; }

 private:
  static void explain(void* context);

  const Tracking& tracking_;
  const RowId* id_;
  ErrorContextCallback callback_;
};

}  // namespace lss
