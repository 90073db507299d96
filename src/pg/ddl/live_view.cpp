#include "pg/ddl/live_view.h"

#include "pg/base/expressions.h"
#include "pg/base/sql.h"
#include "pg/live/store/companions.h"

extern "C" {
#include "access/htup_details.h"
#include "access/relation.h"
#include "commands/comment.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

void create_view(const char* view, const char* columns, Oid relid, AttrNumber geom) {
  run_sql(
      "CREATE OR REPLACE VIEW %s WITH (security_invoker = true) AS"
      " SELECT %s FROM ONLY %s WHERE lss.live(%s)",
      view, columns, table_sql(relid), column_sql(relid, geom));
}

// The view's columns keep their names when the table's are renamed.
void follow_renames(Oid view, Oid relid) {
  for (int column = 1, shown = 1;; ++column) {
    const char* old_name = get_attname(view, static_cast<AttrNumber>(shown), true);
    const char* name = get_attname(relid, static_cast<AttrNumber>(column), true);
    if (old_name == nullptr || name == nullptr) break;
    if (get_attnum(relid, name) == InvalidAttrNumber) continue;  // dropped
    ++shown;
    if (strcmp(old_name, name) == 0) continue;
    run_sql("ALTER VIEW %s RENAME %s TO %s", table_sql(view), quote_identifier(old_name),
            quote_identifier(name));
  }
}

// The statements that give the relation `name` the privileges that `view` has now.
const char* grants_of(Oid view, const char* name) {
  return query_text(psprintf(
      "SELECT pg_catalog.string_agg(pg_catalog.format('GRANT %%s ON %%s TO %%s%%s',"
      "  a.privilege_type, %s, CASE WHEN a.grantee OPERATOR(pg_catalog.=) 0::pg_catalog.oid"
      "  THEN 'PUBLIC' ELSE a.grantee::pg_catalog.regrole::pg_catalog.text END,"
      "  CASE WHEN a.is_grantable THEN ' WITH GRANT OPTION' END), '; ')"
      " FROM pg_catalog.pg_class c, pg_catalog.aclexplode(c.relacl) a"
      " WHERE c.oid OPERATOR(pg_catalog.=) '%u'",
      psprintf("%s::pg_catalog.text", quote_literal_cstr(name)), view));
}

void explain_remaking(void* relid) {
  errcontext("making the live view of \"%s\" anew, with the changed columns",
             get_rel_name(*static_cast<Oid*>(relid)));
  if (geterrcode() == ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST) {
    errhint("Drop what depends on the live view, and create it again after this command.");
  }
}

}  // namespace

Oid owner_of(Oid relid) {
  HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));
  if (tuple == nullptr) elog(ERROR, "cache lookup failed for relation %u", relid);
  return reinterpret_cast<Form_pg_class>(GETSTRUCT(tuple))->relowner;
}

const char* name_beside(Oid relid, const char* suffix, const char* what) {
  const char* name = psprintf("%s%s", get_rel_name(relid), suffix);
  if (strlen(name) >= NAMEDATALEN) {
    ereport(ERROR, errcode(ERRCODE_NAME_TOO_LONG), errmsg("the name \"%s\" is too long", name),
            errhint("Give the table a shorter name; both can be renamed afterwards."));
  }
  if (OidIsValid(get_relname_relid(name, get_rel_namespace(relid)))) {
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_TABLE), errmsg("\"%s\" already exists", name),
            errhint("lss.track needs this name for the %s: rename or drop the other.", what));
  }
  return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relid)), name);
}

void hand_over(const char* relation, Oid owner) {
  if (owner == GetUserId()) return;
  run_sql("ALTER TABLE %s OWNER TO %s", relation,
          quote_identifier(GetUserNameFromId(owner, false)));
}

// The view checks the rights of whoever reads it against the table, so all may use it.
void define_live_view(Oid relid, AttrNumber geom) {
  if (const Oid existing = find_live_view(relid); OidIsValid(existing)) {
    follow_renames(existing, relid);
    return create_view(table_sql(existing), "*", relid, geom);
  }
  const char* view = name_beside(relid, "_live", "live view");
  create_view(view, "*", relid, geom);
  run_sql("GRANT SELECT, INSERT, UPDATE, DELETE ON %s TO PUBLIC", view);
  hand_over(view, owner_of(relid));
}

bool view_reads(Oid view, Oid relid, AttrNumber column) {
  Relation relation = relation_open(view, AccessShareLock);
  const Query* query = get_view_query(relation);
  Bitmapset* read = nullptr;
  for (int i = 0; i < list_length(query->rtable); ++i) {
    if (list_nth_node(RangeTblEntry, query->rtable, i)->relid != relid) continue;
    pull_varattnos(reinterpret_cast<Node*>(query->targetList), i + 1, &read);
  }
  relation_close(relation, NoLock);
  return includes_column(read, column);
}

void hollow_live_view(Oid view, Oid relid, AttrNumber geom) {
  Relation relation = relation_open(view, AccessExclusiveLock);
  TupleDesc layout = CreateTupleDescCopy(RelationGetDescr(relation));
  relation_close(relation, NoLock);
  StringInfoData columns;
  initStringInfo(&columns);
  for (int i = 0; i < layout->natts; ++i) {
    const FormData_pg_attribute& column = *TupleDescAttr(layout, i);
    appendStringInfo(&columns, "%sNULL::%s", i == 0 ? "" : ", ",
                     format_type_extended(column.atttypid, column.atttypmod,
                                          FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY));
    if (OidIsValid(column.attcollation)) {
      appendStringInfo(&columns, " COLLATE %s", generate_collation_name(column.attcollation));
    }
    appendStringInfo(&columns, " AS %s", quote_identifier(NameStr(column.attname)));
  }
  create_view(table_sql(view), columns.data, relid, geom);
}

void remake_live_view(Oid view, Oid relid, AttrNumber geom, bool cascade) {
  const char* name = table_sql(view);
  const Oid owner = owner_of(view);
  const char* grants = grants_of(view, name);
  const char* comment = GetComment(view, RelationRelationId, 0);

  ErrorContextCallback context{error_context_stack, explain_remaking, &relid};
  error_context_stack = &context;
  run_sql("DROP VIEW %s%s", name, cascade ? " CASCADE" : "");
  create_view(name, "*", relid, geom);
  hand_over(name, owner);
  if (grants != nullptr) run_sql("%s", grants);
  if (comment != nullptr) run_sql("COMMENT ON VIEW %s IS %s", name, quote_literal_cstr(comment));
  error_context_stack = context.previous;
}

}  // namespace lss
