// The rows of lss.health: how many updates are heap-only, what keeps the others from it, and
// whether the cells are too large or the rows out of order.
#include "pg/base/boundary.h"

#include "core/tuning/places.h"
#include "pg/activity/activity.h"
#include "pg/base/results.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/hot_obstacles.h"
#include "pg/catalog/settings.h"
#include "pg/catalog/targets.h"
#include "pg/live/store/companions.h"
#include "pg/maintenance/history.h"
#include "pg/maintenance/movable.h"
#include "pg/maintenance/page_reads.h"
#include "pg/maintenance/sampling.h"
#include "pg/maintenance/shards.h"
#include "pg/storage/index_probe.h"

extern "C" {
#include "access/relation.h"
#include "catalog/pg_am_d.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Shares of fewer updates than this say little.
constexpr double kEnoughUpdates = 100;
constexpr double kNotableShare = 0.15;
constexpr double kJumpingShare = 0.95;

double table_count(PGFunction function, Relation table) {
  return static_cast<double>(
      DatumGetInt64(DirectFunctionCall1(function, ObjectIdGetDatum(RelationGetRelid(table)))));
}

struct Shares {
  double updates = 0;
  double hot = 0;
  double observed = 0;  // updates that our writers have counted
  double cell_changes = 0;
};

const char* advise_on_cells(const Attachment& attachment) {
  if (attachment.grid.is_fixed()) return "Attach with a grid of larger cells, or with none.";
  return auto_maintain && Settings::of(attachment).automatic
             ? "If objects do not simply jump far, a higher write_weight gives larger cells."
             : "Run lss.maintain, or give the table a higher write_weight.";
}

// Null unless a small query takes several times as long as it could.
const char* problem_with_size(Relation table, const Attachment& attachment) {
  constexpr BlockNumber kSampledBlocks = 256;
  constexpr double kManyRows = 1000;
  if (table->rd_rel->relam != HEAP_TABLE_AM_OID || !may_read_all_rows(attachment.relid) ||
      is_distributed(attachment.relid)) {
    return nullptr;
  }
  const TableSample drawn = draw_sample(table, attachment.geom, attachment.iv, attachment.grid,
                                        {.blocks = kSampledBlocks});
  const double rows = rows_read_in_vain(drawn.sample, drawn.keys, attachment.grid);
  if (rows < kManyRows) return nullptr;
  return psprintf("The cells are too large: a small query reads about %.0f rows in vain. %s", rows,
                  attachment.grid.is_fixed()
                      ? "Attach with a grid of smaller cells, or with none."
                      : "Run lss.maintain, or give the table a lower write_weight.");
}

// Null unless nearly each row that a query reads is a page to be read in, and need not be.
const char* problem_with_order(Relation table, const Attachment& attachment) {
  constexpr double kScattered = 0.45;
  constexpr float kLeastRowsOnPage = 16;
  const FormData_pg_class& form = *table->rd_rel;
  if (!attachment.orders_rows ||
      form.reltuples < kLeastRowsOnPage * static_cast<float>(form.relpages))
    return nullptr;
  if (uncached_share(table) == 0 || pages_per_neighbour(attachment) < kScattered) return nullptr;
  return psprintf(
      "Neighbours lie on different pages, and the table does not fit into shared_buffers. Rows "
      "gather as they travel. To sort them now, under an exclusive lock: CREATE INDEX by_key ON "
      "%1$s "
      "(%2$s); CLUSTER %1$s USING by_key; DROP INDEX %3$s;",
      table_sql(attachment.relid), column_sql(attachment.relid, attachment.iv),
      quote_qualified_identifier(get_namespace_name_or_temp(form.relnamespace), "by_key"));
}

Vector<const char*> problems_of(Relation table, const Attachment& attachment,
                                const Shares& shares) {
  Vector<const char*> problems;
  const char* iv = get_attname(attachment.relid, attachment.iv, false);
  for (const Obstacle& obstacle : obstacles_to_hot(table, attachment.geom, iv)) {
    problems.push_back(psprintf("The %s. %s", obstacle.message, obstacle.replacement.advice));
  }
  const bool indexes_to_blame = !problems.empty();
  if (shares.observed >= kEnoughUpdates && shares.cell_changes > kNotableShare) {
    problems.push_back(psprintf("%.0f%% of updates change cell. %s", 100 * shares.cell_changes,
                                advise_on_cells(attachment)));
  }
  const double unexplained = 1 - shares.hot - shares.cell_changes;
  if (!indexes_to_blame && shares.updates >= kEnoughUpdates && unexplained > kNotableShare) {
    const int fillfactor = RelationGetFillFactor(table, HEAP_DEFAULT_FILLFACTOR);
    problems.push_back(psprintf(
        "%.0f%% of updates keep their cell but are not heap-only: they change another indexed "
        "column, or their page is full (fillfactor %d). Long transactions, and statements that "
        "update many rows of a page, fill it.%s",
        100 * unexplained, fillfactor,
        fillfactor <= 80 ? ""
                         : psprintf(" For more room: ALTER TABLE %s SET (fillfactor = 80);",
                                    table_sql(attachment.relid))));
  }
  if (attachments_of(table).later_triggers) {
    problems.push_back(
        "A BEFORE trigger fires after that of LSS, so every write puts its row on the top layer. "
        "Give it a name that sorts earlier.");
  }
  if (const char* obstacle = obstacle_to_moves(table, attachment)) {
    problems.push_back(psprintf("Maintenance cannot move the table's rows: %s.", obstacle));
  } else if (Activity::of(attachment.relid, attachment.iv).moves_are_put_off) {
    problems.push_back(
        "Maintenance has rows to move, but finds no moment without a REPEATABLE READ or "
        "SERIALIZABLE transaction or a statement with SKIP LOCKED or NOWAIT, which a move would "
        "disturb. lss.maintain does not wait for one.");
  }
  if (const char* problem = problem_with_size(table, attachment)) problems.push_back(problem);
  // Rows that change cell so often mostly jump, and no order would last.
  if (shares.cell_changes <= kJumpingShare) {
    if (const char* problem = problem_with_order(table, attachment)) problems.push_back(problem);
  }
  if (const Tracking* tracking = tracking_of_column(attachment)) {
    for (const char* problem : problems_of(*tracking)) problems.push_back(problem);
  }
  return problems;
}

}  // namespace

LSS_FUNCTION(lss_health_of) {
  Results results(fcinfo);
  Relation table = nullptr;
  const Attachment* attachment = open_for_view(fcinfo, table);
  if (attachment == nullptr) PG_RETURN_VOID();

  if (is_distributed(attachment->relid)) {
    add_health_of_shards(*attachment, problems_of(table, *attachment, {}), results);
    relation_close(table, AccessShareLock);
    PG_RETURN_VOID();
  }

  // The server counts the rows that maintenance moves as updates too.
  const Activity& activity = Activity::of(attachment->relid, attachment->iv);
  Shares shares{.updates = table_count(pg_stat_get_tuples_updated, table),
                .observed = static_cast<double>(activity.updates)};
  const double hot = table_count(pg_stat_get_tuples_hot_updated, table);
  shares.updates = std::max(shares.updates - static_cast<double>(activity.moves), hot);
  shares.hot = hot / std::max(shares.updates, 1.0);
  shares.cell_changes = static_cast<double>(activity.cell_changes) / std::max(shares.observed, 1.0);

  const TimestampTz examined = History::load(attachment->relid, attachment->iv).summary.examined;
  results.add({value(Int64GetDatum(static_cast<std::int64_t>(shares.updates))),
               shares.updates > 0 ? real_value(shares.hot) : kNull,
               shares.observed > 0 ? real_value(shares.cell_changes) : kNull,
               {TimestampTzGetDatum(examined), examined == 0},
               text_array(problems_of(table, *attachment, shares))});
  relation_close(table, AccessShareLock);
  PG_RETURN_VOID();
}

}  // namespace lss
