// The statements of a function that is written in SQL or PL/pgSQL, found without compiling it.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"

namespace lss {

struct Statement {
  Node* tree;      // as the raw parser gives it
  bool is_result;  // its rows are the function's
};

struct Variable {
  const char* name;
  const char* schema;  // of its type; or null
  const char* type;    // without %ROWTYPE
};

struct FunctionText {
  Vector<Statement> statements;
  Vector<Variable> variables;
};

// What does not parse is left out. Of an EXECUTE, it gives what the strings in it tell.
FunctionText read_function(const char* source, bool is_plpgsql);

}  // namespace lss
