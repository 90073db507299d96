// A value of a tracked table's primary key, in a form that is equal only if its bytes are.
#pragma once

#include "pg/base/server.h"

#include <compare>
#include <utility>

#include "core/serialized.h"

extern "C" {
#include "catalog/pg_type_d.h"
}

namespace lss {

class RowId {
 public:
  // `type` is one for which `widest_id_type` is valid. The bytes of a uuid or a text are not
  // copied.
  RowId(Datum datum, Oid type) {
    if (type == INT4OID) {
      set(DatumGetInt32(datum));
    } else if (type == INT8OID) {
      set(DatumGetInt64(datum));
    } else {
      set_other(datum, type);
    }
  }
  // From `bytes()`, copied into the current memory context.
  RowId(Bytes bytes, Oid widest_type);

  Bytes bytes() const {
    if (data_ != nullptr) return {data_, static_cast<std::size_t>(number_)};
    return {reinterpret_cast<const char*>(&number_), sizeof number_};
  }
  std::uint64_t hash() const { return hash_; }
  static std::uint64_t hash_of(Bytes bytes);
  Datum datum(Oid widest_type) const;
  // For messages.
  const char* to_text(Oid type) const;

  // What it points to, and a way to copy that.
  std::size_t bytes_elsewhere() const { return data_ == nullptr ? 0 : bytes().size(); }
  void move_to(char* memory) {
    if (data_ != nullptr) data_ = static_cast<char*>(std::memcpy(memory, data_, bytes().size()));
  }

  // The order in which every statement of ours locks rows.
  std::strong_ordering operator<=>(const RowId& other) const;
  bool operator==(const RowId& other) const { return std::is_eq(*this <=> other); }

 private:
  static std::uint64_t hash_of(std::uint64_t number) {
    number *= 0x9E3779B97F4A7C15U;
    number = (number ^ number >> 32U) * 0xD6E8FEB86659FD93U;
    return number ^ number >> 32U;
  }
  void set(std::int64_t number) {
    number_ = number;
    hash_ = hash_of(static_cast<std::uint64_t>(number));
  }
  void set_other(Datum datum, Oid type);
  void set(const void* data, std::size_t size);

  const char* data_ = nullptr;
  std::int64_t number_ = 0;  // the value, or the size of `data_`
  std::uint64_t hash_ = 0;
};

// bigint, uuid or text; invalid for a type that cannot identify tracked rows.
Oid widest_id_type(Oid type);

}  // namespace lss
