#include "pg/live/store/row_id.h"

extern "C" {
#include "common/hashfn.h"
#include "utils/uuid.h"
}

namespace lss {

void RowId::set_other(Datum datum, Oid type) {
  switch (type) {
    case INT2OID:
      set(DatumGetInt16(datum));
      break;
    case UUIDOID:
      set(DatumGetPointer(datum), UUID_LEN);
      break;
    default:
      const text* string = DatumGetTextPP(datum);
      set(VARDATA_ANY(string), VARSIZE_ANY_EXHDR(string));
  }
}

RowId::RowId(Bytes bytes, Oid widest_type) {
  if (widest_type == INT8OID) {
    std::memcpy(&number_, bytes.data(), std::min(bytes.size(), sizeof number_));
    set(number_);
  } else {
    set(std::memcpy(palloc0(bytes.size() + UUID_LEN), bytes.data(), bytes.size()), bytes.size());
  }
}

std::uint64_t RowId::hash_of(Bytes bytes) {
  std::uint64_t number = 0;
  if (bytes.size() != sizeof number) {
    return hash_bytes_extended(reinterpret_cast<const unsigned char*>(bytes.data()),
                               static_cast<int>(bytes.size()), 0);
  }
  std::memcpy(&number, bytes.data(), sizeof number);
  return hash_of(number);
}

void RowId::set(const void* data, std::size_t size) {
  data_ = static_cast<const char*>(data);
  number_ = static_cast<std::int64_t>(size);
  hash_ = hash_of(bytes());
}

Datum RowId::datum(Oid widest_type) const {
  if (widest_type == INT8OID) return Int64GetDatum(number_);
  if (widest_type == UUIDOID) return PointerGetDatum(data_);
  return PointerGetDatum(cstring_to_text_with_len(data_, static_cast<int>(number_)));
}

const char* RowId::to_text(Oid type) const {
  if (data_ == nullptr) return psprintf("%lld", static_cast<long long>(number_));
  if (type == UUIDOID) return DatumGetCString(DirectFunctionCall1(uuid_out, datum(type)));
  return quote_literal_cstr(pnstrdup(data_, number_));
}

std::strong_ordering RowId::operator<=>(const RowId& other) const {
  if (data_ == nullptr) return number_ <=> other.number_;
  return std::string_view(data_, number_) <=> std::string_view(other.data_, other.number_);
}

Oid widest_id_type(Oid type) {
  if (type == INT2OID || type == INT4OID || type == INT8OID) return INT8OID;
  if (type == TEXTOID || type == VARCHAROID) return TEXTOID;
  return type == UUIDOID ? UUIDOID : InvalidOid;
}

}  // namespace lss
