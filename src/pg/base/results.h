#pragma once

#include "pg/base/server.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/timestamp.h"
}

namespace lss {

constexpr NullableDatum kNull{0, true};
inline NullableDatum value(Datum datum) { return {datum, false}; }
inline NullableDatum text_value(const char* text) { return value(CStringGetTextDatum(text)); }
inline NullableDatum real_value(double number) { return value(Float8GetDatum(number)); }
inline NullableDatum name_value(const char* name) {
  return name == nullptr ? kNull : value(DirectFunctionCall1(namein, CStringGetDatum(name)));
}
inline NullableDatum interval_value(std::int64_t micros) {
  auto* span = make<Interval>(Interval{micros, 0, 0});
  return value(DirectFunctionCall1(interval_justify_hours, IntervalPGetDatum(span)));
}
inline NullableDatum text_array(std::span<const char* const> texts) {
  auto* elements = static_cast<Datum*>(palloc(texts.size() * sizeof(Datum)));
  std::ranges::transform(texts, elements, [](const char* it) { return CStringGetTextDatum(it); });
  return value(PointerGetDatum(
      construct_array(elements, static_cast<int>(texts.size()), TEXTOID, -1, false, TYPALIGN_INT)));
}

// The rows of a set-returning function.
class Results {
 public:
  explicit Results(FunctionCallInfo fcinfo)
      : info_(reinterpret_cast<ReturnSetInfo*>(fcinfo->resultinfo)) {
    InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
  }

  template <std::size_t N>
  void add(const NullableDatum (&row)[N]) {  // NOLINT: an array lets callers write a braced list
    if (info_->setDesc->natts != N) elog(ERROR, "the lss library does not match its SQL script");
    std::array<Datum, N> values{};
    std::array<bool, N> nulls{};
    for (std::size_t i = 0; i < N; ++i) {
      values[i] = row[i].value;
      nulls[i] = row[i].isnull;
    }
    tuplestore_putvalues(info_->setResult, info_->setDesc, values.data(), nulls.data());
  }

 private:
  ReturnSetInfo* info_;
};

}  // namespace lss
