#include "pg/ddl/inbox_table.h"

#include "pg/base/sql.h"
#include "pg/ddl/live_view.h"
#include "pg/live/store/companions.h"

extern "C" {
#include "access/relation.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

struct Column {
  const char* name;
  Oid type;

  const char* name_sql() const { return quote_identifier(name); }
  // Domains and type modifiers are applied as each report is taken, where an error can name it.
  const char* type_sql() const {
    return format_type_extended(type, -1, FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY);
  }
};

// The key, the geometry unless it is generated, and the carried columns in the order of `carry`.
Vector<Column> wanted_columns(const Tracking& tracking) {
  Vector<Column> columns;
  const auto add = [&](AttrNumber number) {
    columns.push_back({get_attname(tracking.relid, number, false),
                       getBaseType(get_atttype(tracking.relid, number))});
  };
  add(tracking.id);
  if (tracking.fields.position == kGeometryField) add(tracking.geom);
  for (const char* name : items<char>(tracking.settings.carry)) {
    const AttrNumber number = get_attnum(tracking.relid, name);
    if (number > 0) add(number);
  }
  return columns;
}

void create_inbox(const Tracking& tracking) {
  const char* inbox = name_beside(tracking.relid, "_inbox", "inbox");
  const char* columns = "";
  for (const Column& column : wanted_columns(tracking)) {
    columns = psprintf("%s%s %s, ", columns, column.name_sql(), column.type_sql());
  }
  run_sql("CREATE FOREIGN TABLE %s (%sCONSTRAINT lss_inbox CHECK (lss.inbox_of('%u'))) SERVER lss",
          inbox, columns, tracking.relid);
  // The rights of whoever inserts are checked against the table.
  run_sql("GRANT SELECT, INSERT ON %s TO PUBLIC", inbox);
  hand_over(inbox, owner_of(tracking.relid));
}

// Its columns keep their order, on which a COPY without a column list relies.
void mend_inbox(Oid inbox, const Tracking& tracking) {
  const Vector<Column> wanted = wanted_columns(tracking);
  Relation relation = relation_open(inbox, AccessExclusiveLock);
  TupleDesc layout = CreateTupleDescCopy(RelationGetDescr(relation));
  relation_close(relation, NoLock);
  const char* alter = psprintf("ALTER FOREIGN TABLE %s", table_sql(inbox));
  for (int i = 0; i < layout->natts; ++i) {
    const FormData_pg_attribute& column = *TupleDescAttr(layout, i);
    const auto is_it = [&](const Column& it) {
      return strcmp(it.name, NameStr(column.attname)) == 0;
    };
    if (column.attisdropped || std::ranges::any_of(wanted, is_it)) continue;
    run_sql("%s DROP COLUMN %s", alter, quote_identifier(NameStr(column.attname)));
  }
  for (const Column& column : wanted) {
    const AttrNumber number = get_attnum(inbox, column.name);
    if (number == InvalidAttrNumber) {
      run_sql("%s ADD COLUMN %s %s", alter, column.name_sql(), column.type_sql());
    } else if (get_atttype(inbox, number) != column.type) {
      run_sql("%s ALTER COLUMN %s TYPE %s", alter, column.name_sql(), column.type_sql());
    }
  }
}

}  // namespace

void define_inbox(const Tracking& tracking) {
  const Oid inbox = find_inbox(tracking.relid);
  OidIsValid(inbox) ? mend_inbox(inbox, tracking) : create_inbox(tracking);
}

// DROP TABLE ... CASCADE takes only the constraint that names the table. The inbox goes as if it
// had depended on the table itself, whoever owns it.
void drop_orphan_inboxes() {
  constexpr const char* kNextOrphan =
      "SELECT c.oid FROM pg_event_trigger_dropped_objects() d"
      " JOIN pg_namespace n ON n.nspname = d.address_names[1]"
      " JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = d.address_names[2]"
      " JOIN pg_foreign_table f ON f.ftrelid = c.oid"
      " JOIN pg_foreign_server s ON s.oid = f.ftserver AND s.srvname = 'lss'"
      " WHERE d.object_type = 'table constraint' AND d.address_names[3] = 'lss_inbox'"
      "  AND d.normal AND NOT d.original";
  while (const char* orphan = query_text(kNextOrphan)) {
    const ObjectAddress address{RelationRelationId, atooid(orphan), 0};
    performDeletion(&address, DROP_CASCADE, 0);
    CommandCounterIncrement();
  }
}

}  // namespace lss
