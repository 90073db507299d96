// lss.range_where and lss.knn_where: the paper's interface, SQL text over the key column.
#include "pg/base/boundary.h"

#include "core/cover.h"
#include "pg/api/argument.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/attachment.h"
#include "pg/postgis/grid_type.h"
#include "pg/storage/index_probe.h"

extern "C" {
#include "access/relation.h"
#include "catalog/namespace.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

// Enough to be selective, and few enough to plan quickly.
constexpr std::size_t kRangesPerClause = 24;

// The layers with entries, in key order. They say where rows are, which not everybody may know.
Vector<Layer> layers_in_use(const Attachment& attachment) {
  Vector<Layer> layers;
  for (int i = 0; i < attachment.grid.layer_count(); ++i)
    layers.push_back(attachment.grid.layer(i));
  if (attachment.grid.is_fixed() || !may_read_all_rows(attachment.relid)) return layers;

  for (const Oid leaf : storage_of(attachment.relid, AccessShareLock)) {
    Relation table = relation_open(leaf, NoLock);
    const Attachment& part =
        find_attachment(table, get_attname(attachment.relid, attachment.geom, false));
    relation_close(table, NoLock);
    for (const Layer& layer : indexed_layers(part)) layers.push_back(layer);
  }
  std::sort(layers.begin(), layers.end(),
            [](const Layer& a, const Layer& b) { return a.base < b.base; });
  layers.erase(std::unique(layers.begin(), layers.end(),
                           [](const Layer& a, const Layer& b) { return a.base == b.base; }),
               layers.end());
  return layers;
}

// Both functions take (tbl, geometry, one more, col, alias).
class Clause {
 public:
  Clause(FunctionCallInfo fcinfo, const char* argument_name)
      : table_(open_table_argument(fcinfo, 0, Right::kRead, AccessShareLock)),
        attachment_(find_attachment(table_, name_argument(fcinfo, 3))),
        alias_(name_argument(fcinfo, 4)),
        argument_(fcinfo, argument_name, attachment_) {
    initStringInfo(&text_);
  }

  const Attachment& attachment() const { return attachment_; }
  const Argument& argument() const { return argument_; }
  StringInfo text() { return &text_; }

  const char* column(AttrNumber number) const {
    const char* name = column_sql(attachment_.relid, number);
    return alias_ == nullptr ? name : psprintf("%s.%s", quote_identifier(alias_), name);
  }

  // The last term is NULL, and selects nothing, for as long as the keys mean what they mean now.
  void append_ranges(const Region& region) {
    const char* iv = column(attachment_.iv);
    appendStringInfoChar(&text_, '(');
    for (const KeyRange& range :
         cover_with_unknown(layers_in_use(attachment_), region, kRangesPerClause)) {
      const auto lo = static_cast<long long>(range.lo);
      const auto hi = static_cast<long long>(range.hi);
      if (range.lo == kMinKey) {
        appendStringInfo(&text_, "%s <= %lld OR ", iv, hi);
      } else if (range.hi == kMaxKey) {
        appendStringInfo(&text_, "%s >= %lld OR ", iv, lo);
      } else {
        appendStringInfo(&text_, "%s BETWEEN %lld AND %lld OR ", iv, lo, hi);
      }
    }
    appendStringInfo(&text_, "%s >= lss.stale_from(%s, %s, %s, %s))", iv,
                     quote_literal_cstr(get_namespace_name_or_temp(RelationGetNamespace(table_))),
                     quote_literal_cstr(RelationGetRelationName(table_)),
                     quote_literal_cstr(get_attname(attachment_.relid, attachment_.iv, false)),
                     quote_literal_cstr(grid_text(attachment_.grid)));
  }

  Datum finish() {
    relation_close(table_, NoLock);
    return PointerGetDatum(cstring_to_text_with_len(text_.data, text_.len));
  }

 private:
  Relation table_;
  const Attachment& attachment_;
  const char* alias_;
  Argument argument_;
  StringInfoData text_{};
};

// NULL if fewer than k rows have a distance.
NullableDatum kth_distance(const Clause& clause, int k) {
  const Attachment& attachment = clause.attachment();
  const int level = NewGUCNestLevel();
  set_config_option("lss.enable_scan", "on", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
                    false);
  const NullableDatum distance = query_value(
      psprintf("SELECT %s FROM %s ORDER BY 1 OFFSET %d LIMIT 1",
               clause.argument().distance_sql(column_sql(attachment.relid, attachment.geom)),
               table_sql(attachment.relid), k - 1));
  AtEOXact_GUC(true, level);
  return distance;
}

}  // namespace

LSS_FUNCTION(lss_range_where) {
  require_argument(fcinfo, 2, "exact");
  const bool exact = PG_GETARG_BOOL(2);
  Clause clause(fcinfo, "area");
  const char* geom = clause.column(clause.attachment().geom);
  appendStringInfoChar(clause.text(), '(');
  clause.append_ranges(clause.argument().meeting(exact));
  appendStringInfo(clause.text(), " AND %s)", clause.argument().meets_sql(geom, exact));
  return clause.finish();
}

LSS_FUNCTION(lss_knn_where) {
  require_argument(fcinfo, 2, "k");
  const int k = PG_GETARG_INT32(2);
  if (k < 1) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("k must be at least 1, not %d", k),
            errhint("k is the number of nearest rows to return."));
  }
  Clause clause(fcinfo, "point");
  const NullableDatum distance = kth_distance(clause, k);
  if (distance.isnull) {
    appendStringInfoString(clause.text(), "true");
  } else {
    clause.append_ranges(clause.argument().within(DatumGetFloat8(distance.value)));
  }
  appendStringInfo(clause.text(), " ORDER BY %s LIMIT %d",
                   clause.argument().distance_sql(clause.column(clause.attachment().geom)), k);
  return clause.finish();
}

// NULL if the table is attached with this grid; otherwise the least key, so that all rows are read.
LSS_FUNCTION(lss_stale_from) {
  const Oid schema = LookupExplicitNamespace(NameStr(*PG_GETARG_NAME(0)), true);
  const Oid relid = get_relname_relid(NameStr(*PG_GETARG_NAME(1)), schema);
  Relation table = OidIsValid(relid) ? try_relation_open(relid, AccessShareLock) : nullptr;
  if (table == nullptr) PG_RETURN_INT64(kMinKey);
  const AttrNumber iv = get_attnum(relid, NameStr(*PG_GETARG_NAME(2)));
  const std::span<const Attachment> all = attachments_of(table).all;
  const bool same = std::any_of(all.begin(), all.end(), [&](const Attachment& it) {
    return it.iv == iv && it.validated && it.grid.text() == grid_argument(fcinfo, 3).text();
  });
  relation_close(table, AccessShareLock);
  if (same) PG_RETURN_NULL();
  PG_RETURN_INT64(kMinKey);
}

}  // namespace lss
