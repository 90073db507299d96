#include "pg/base/check.h"

namespace lss {

void fail_assertion(const char* condition, const char* file, int line) {
  elog(PANIC, "lss assertion failed at %s:%d: %s", file, line, condition);
  pg_unreachable();
}

}  // namespace lss
