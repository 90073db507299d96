// The rows that one INSERT or COPY puts into an inbox, on their way into batches.
#pragma once

#include "pg/base/server.h"

#include "pg/live/report/batch.h"
#include "pg/live/report/intake.h"
#include "pg/write/running_writes.h"

namespace lss {

class Delivery final : public AfterStatement {
 public:
  // Opens the tracked table, and checks the user's rights to it. It lives in the statement's
  // memory.
  Delivery(ResultRelInfo& inbox, EState* estate);

  void add(TupleTableSlot* row);
  // Finishes the batch.
  void run() override;
  // Rows come only from the statement itself, and never from a subtransaction within it.
  void forget_from(SubTransactionId /*aborted*/) override {}
  void close();

 private:
  const Intake& match_columns(Relation inbox, const Bitmapset* named);
  void refuse_unnamed_values(TupleTableSlot* row) const;

  Relation table_;
  const Tracking& tracking_;
  int id_place_ = -1;         // in the inbox's rows
  Vector<int> places_;        // of the intake's inputs
  Vector<int> other_places_;  // only if a trigger could fill them
  const Intake& intake_;

  MemoryContext batch_memory_;
  Batch* batch_ = nullptr;
  std::size_t in_batch_ = 0;
};

}  // namespace lss
