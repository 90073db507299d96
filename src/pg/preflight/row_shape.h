// Whether a function relies on the number of a table's columns. It follows each * to where its
// columns go, in the raw parse tree: analysing a statement could run the user's functions, and
// would need PL/pgSQL's variables.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/preflight/function_text.h"

namespace lss {

// What the names in a function's body stand for.
struct FunctionScope {
  std::span<const Oid> tables;      // those that gain the column
  const char* iv = nullptr;         // its name
  int columns = 0;                  // how many they have with it
  Oid schema = InvalidOid;          // the function's
  Vector<const char*> variables;    // NEW, OLD, and arguments of the tables' row types
  Vector<int> parameters;           // the numbers of those arguments
  Vector<const char*> transitions;  // a trigger's transition tables
  bool returns_row = false;         // of one of the tables
  bool returns_columns = false;     // another list of columns, which the result has to match
};

struct ShapeFault {
  bool fails;        // otherwise it only shows the column
  const char* what;  // "it ..."
  const char* remedy;
};

// The worst that the function has.
std::optional<ShapeFault> fault_of(const FunctionText& text, const FunctionScope& scope);
// For a function that returns the table's rows, and lists their columns.
ShapeFault short_result();

}  // namespace lss
