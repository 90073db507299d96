// lss.report, for one object and for arrays.
#include "pg/base/boundary.h"

#include "pg/live/report/batch.h"
#include "pg/live/report/intake.h"
#include "pg/live/report/postponed.h"
#include "pg/live/store/rights.h"
#include "pg/write/running_writes.h"

extern "C" {
#include "access/table.h"
#include "access/tupmacs.h"
#include "utils/arrayaccess.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

// The elements of an array argument, one after the other; none if it is NULL.
class Elements {
 public:
  Elements(FunctionCallInfo fcinfo, int number) {
    if (PG_ARGISNULL(number)) return;
    ArrayType* array = PG_GETARG_ARRAYTYPE_P(number);
    size_ = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    get_typlenbyvalalign(ARR_ELEMTYPE(array), &length_, &by_value_, &alignment_);
    array_iter_setup(&iterator_, reinterpret_cast<AnyArrayType*>(array));
  }

  int size() const { return size_; }
  // NULL after the last.
  NullableDatum next() {
    NullableDatum element{0, true};
    if (at_ == size_) return element;
    element.value =
        array_iter_next(&iterator_, &element.isnull, at_++, length_, by_value_, alignment_);
    return element;
  }

 private:
  array_iter iterator_{};
  int size_ = 0;
  int at_ = 0;
  int16 length_ = 0;
  bool by_value_ = false;
  char alignment_ = 0;
};

// `next(intake)` gives the reports, one after the other.
template <class Next>
void report(FunctionCallInfo fcinfo, int count, Next next) {
  Relation table = open_for_reports(fcinfo, "lss.report()");
  const Tracking& tracking = require_tracking(table);
  const Intake& intake = Intake::of(fcinfo, table, tracking);
  const FieldSet given = intake.given() & ~(PG_ARGISNULL(3) ? tracking.fields.time_bit() : 0);
  if (given != kGeometryField) require_rights(tracking, given);
  if (RunningWrite* write = write_to_wait_for(tracking.relid)) {
    PostponedReports& postponed = PostponedReports::of(*write);
    postponed.begin_call(given);
    for (int i = 0; i < count; ++i) {
      CHECK_FOR_INTERRUPTS();
      postponed.add(next(intake));
    }
  } else {
    Batch batch(table, tracking, given, count, &intake);
    for (int i = 0; i < count; ++i) batch.add_made_by([&] { return next(intake); });
    batch.finish();
  }
  table_close(table, NoLock);
}

}  // namespace

LSS_FUNCTION(lss_report) {
  report(fcinfo, 1, [&](const Intake& intake) {
    return intake.report(fcinfo->args[1], fcinfo->args[2], fcinfo->args[3]);
  });
  PG_RETURN_VOID();
}

// NULL arrays are empty, as array_agg gives them for no rows.
LSS_FUNCTION(lss_report_batch) {
  std::array arrays = {Elements(fcinfo, 1), Elements(fcinfo, 2), Elements(fcinfo, 3)};
  const int count = arrays[0].size();
  if (arrays[1].size() != count || (!PG_ARGISNULL(3) && arrays[2].size() != count)) {
    const bool geoms = arrays[1].size() != count;
    ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
            errmsg("ids has %d elements, but %s has %d", count, geoms ? "geoms" : "at",
                   arrays[geoms ? 1 : 2].size()),
            errhint("Pass arrays of the same length."));
  }
  report(fcinfo, count, [&](const Intake& intake) {
    return intake.report(arrays[0].next(), arrays[1].next(), arrays[2].next());
  });
  PG_RETURN_VOID();
}

}  // namespace lss
