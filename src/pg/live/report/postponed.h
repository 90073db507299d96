// Reports that are made in the middle of a statement that writes their table, as in
//
//   WITH u AS (UPDATE fleet SET speed = $2 WHERE id = $1) SELECT lss.report('fleet', $1, $3)
//
// They take effect when the statement has ended, in their order and after its own writes.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/live/store/report.h"
#include "pg/write/running_writes.h"

namespace lss {

class PostponedReports final : public AfterStatement {
 public:
  // Those that wait for the statement, in its memory.
  static PostponedReports& of(RunningWrite& write);
  explicit PostponedReports(Oid relid) : relid_(relid) {}

  // To be called before the reports of each call.
  void begin_call(FieldSet given);
  void add(const Report& report);
  // Drops those of a subtransaction that is rolled back, as it would have taken back their writes.
  void forget_from(SubTransactionId aborted) override;
  void run() override;

 private:
  // Reports are written with the rights and the search_path of their call, which may have been in a
  // SECURITY DEFINER function. Those of one batch give the same fields.
  struct Caller {
    Oid user = InvalidOid;
    int security = 0;
    const char* search_path = nullptr;
    FieldSet given = 0;

    bool operator==(const Caller& other) const {
      return user == other.user && security == other.security && given == other.given &&
             strcmp(search_path, other.search_path) == 0;
    }
  };
  // The reports from `first` up to those of the next.
  struct Call {
    Caller caller;
    SubTransactionId made_in;
    std::size_t first;
  };

  static constexpr std::size_t kMostBytes = std::size_t{256} << 20U;

  void deliver(const Caller& caller, std::span<const Report> reports) const;

  MemoryContext memory_ = CurrentMemoryContext;
  Oid relid_;
  Vector<Call> calls_;
  Vector<Report> reports_;
  std::size_t bytes_ = 0;
};

}  // namespace lss
