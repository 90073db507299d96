// PostgreSQL's sort, which spills to disk, for rows of a few values. The first is the key.
#pragma once

#include "pg/base/server.h"

#include <initializer_list>

extern "C" {
#include "utils/tuplesort.h"
}

namespace lss {

// It lives in the memory context in which it was made.
class Sorter {
 public:
  // `less` is the key's operator.
  Sorter(std::initializer_list<Oid> types, Oid less, int kilobytes);

  void add(std::initializer_list<NullableDatum> values);
  void sort();
  // The row has all its values, and is valid until the next call. Null after the last.
  const TupleTableSlot* next();
  void close();

 private:
  Tuplesortstate* sort_;
  TupleTableSlot* in_;
  TupleTableSlot* out_;
};

}  // namespace lss
