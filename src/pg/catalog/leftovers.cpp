#include "pg/catalog/leftovers.h"

#include "pg/catalog/attachment.h"
#include "pg/catalog/indexes.h"

extern "C" {
#include "access/htup_details.h"
#include "access/relation.h"
#include "commands/comment.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

bool is_inherited(Oid relid, AttrNumber column) {
  HeapTuple tuple = SearchSysCacheCopyAttNum(relid, column);
  return tuple != nullptr && reinterpret_cast<Form_pg_attribute>(GETSTRUCT(tuple))->attinhcount > 0;
}

// Schema tools remove comments too. Only the index that lss made calls lss.loaded.
bool has_our_index(Oid relid, AttrNumber column) {
  Relation table = relation_open(relid, NoLock);
  const List* indexes = RelationGetIndexList(table);
  relation_close(table, NoLock);
  bool found = false;
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = relation_open(list_nth_oid(indexes, i), AccessShareLock);
    found |= is_key_index(index, column) &&
             std::ranges::any_of(items<Node>(index_conditions(index)),
                                 [](const Node* condition) { return IsA(condition, FuncExpr); });
    relation_close(index, AccessShareLock);
  }
  return found;
}

}  // namespace

bool is_leftover(Oid relid, AttrNumber column) {
  if (std::ranges::count(attachments_of(relid), column, &Attachment::iv) > 0) return false;
  const char* comment = GetComment(relid, RelationRelationId, column);
  return ((comment != nullptr && strcmp(comment, kKeyComment) == 0) ||
          has_our_index(relid, column)) &&
         !is_inherited(relid, column);
}

}  // namespace lss
