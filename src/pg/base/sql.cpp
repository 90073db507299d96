#include "pg/base/sql.h"

extern "C" {
#include "executor/spi.h"
#include "utils/lsyscache.h"
}

namespace lss {

void run_sql(const char* format, ...) {  // NOLINT: printf-style, checked by the compiler
  StringInfoData sql;
  initStringInfo(&sql);
  for (int needed = 1; needed > 0;) {
    enlargeStringInfo(&sql, needed);
    va_list arguments;
    va_start(arguments, format);
    needed = appendStringInfoVA(&sql, format, arguments);
    va_end(arguments);
  }
  SPI_connect();
  const int result = SPI_execute(sql.data, false, 0);
  if (result < 0) elog(ERROR, "%s: %s", SPI_result_code_string(result), sql.data);
  SPI_finish();
}

NullableDatum query_value(const char* sql) {
  SPI_connect();
  if (SPI_execute(sql, true, 0) != SPI_OK_SELECT) elog(ERROR, "could not run: %s", sql);
  NullableDatum result{0, true};
  if (SPI_processed > 0) {
    result.value = SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &result.isnull);
  }
  SPI_finish();
  return result;
}

const char* query_text(const char* sql) {
  MemoryContext caller = CurrentMemoryContext;
  SPI_connect();
  if (SPI_execute(sql, false, 0) != SPI_OK_SELECT) elog(ERROR, "could not run: %s", sql);
  const char* text =
      SPI_processed > 0 ? SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1) : nullptr;
  if (text != nullptr) text = MemoryContextStrdup(caller, text);
  SPI_finish();
  return text;
}

void for_each_row(const char* sql, std::span<const Oid> types, RowVisitor visit, void* state) {
  constexpr long kRowsAtOnce = 1000;
  SPI_connect();
  Portal cursor = SPI_cursor_open_with_args(nullptr, sql, 0, nullptr, nullptr, nullptr, true,
                                            CURSOR_OPT_NO_SCROLL);
  for (int i = 0; i < std::ssize(types); ++i) {
    if (getBaseType(SPI_gettypeid(cursor->tupDesc, i + 1)) == types[i]) continue;
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("a column has an unexpected type in: %s", sql),
            errhint("Give the columns of lss's tables back the types that they had."));
  }
  auto* row = static_cast<NullableDatum*>(palloc(types.size() * sizeof(NullableDatum)));
  for (SPI_cursor_fetch(cursor, true, kRowsAtOnce); SPI_processed > 0;
       SPI_cursor_fetch(cursor, true, kRowsAtOnce)) {
    SPITupleTable* rows = SPI_tuptable;
    MemoryContext caller = MemoryContextSwitchTo(rows->tuptabcxt);
    for (HeapTuple tuple : std::span(rows->vals, rows->numvals)) {
      for (int i = 0; i < std::ssize(types); ++i)
        row[i].value = SPI_getbinval(tuple, rows->tupdesc, i + 1, &row[i].isnull);
      visit(state, {row, types.size()});
    }
    MemoryContextSwitchTo(caller);
    SPI_freetuptable(rows);
  }
  SPI_cursor_close(cursor);
  SPI_finish();
}

const char* table_sql(Oid relid) {
  return quote_qualified_identifier(get_namespace_name_or_temp(get_rel_namespace(relid)),
                                    get_rel_name(relid));
}

const char* column_sql(Oid relid, AttrNumber column) {
  return quote_identifier(get_attname(relid, column, false));
}

}  // namespace lss
