#include "pg/postgis/grid_type.h"

#include "pg/base/boundary.h"

extern "C" {
#include "libpq/pqformat.h"
}

namespace lss {
namespace {

std::string_view stored_text(Datum datum) {
  const varlena* value = PG_DETOAST_DATUM_PACKED(datum);
  return {VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
}

struct ParsedGrid {
  Grid grid;
  std::string_view text;
};

}  // namespace

char* grid_text(const Grid& grid) {
  const Vector<char> text = grid.text();
  return pnstrdup(text.data(), text.size());
}

Datum grid_to_datum(const Grid& grid) { return CStringGetTextDatum(grid_text(grid)); }

Grid grid_from_datum(Datum datum) { return Grid::parse(stored_text(datum)); }

const Grid& grid_argument(FunctionCallInfo fcinfo, int number) {
  const std::string_view text = stored_text(PG_GETARG_DATUM(number));
  auto* parsed = static_cast<ParsedGrid*>(fcinfo->flinfo->fn_extra);
  if (parsed != nullptr && parsed->text == text) return parsed->grid;

  const Grid grid = Grid::parse(text);
  auto* memory = static_cast<char*>(
      MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(ParsedGrid) + text.size()));
  char* copy = memory + sizeof(ParsedGrid);
  text.copy(copy, text.size());
  if (parsed != nullptr) pfree(parsed);
  parsed = new (memory) ParsedGrid{grid, {copy, text.size()}};
  fcinfo->flinfo->fn_extra = parsed;
  return parsed->grid;
}

LSS_FUNCTION(lss_grid_in) { return grid_to_datum(Grid::parse(PG_GETARG_CSTRING(0))); }

LSS_FUNCTION(lss_grid_recv) {
  auto* message = reinterpret_cast<StringInfo>(PG_GETARG_POINTER(0));
  int length = 0;
  const char* text = pq_getmsgtext(message, message->len - message->cursor, &length);
  return grid_to_datum(Grid::parse({text, static_cast<std::size_t>(length)}));
}

}  // namespace lss
