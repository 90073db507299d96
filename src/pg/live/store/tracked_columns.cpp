#include "pg/live/store/tracked_columns.h"

#include "pg/base/expressions.h"
#include "pg/catalog/checks.h"
#include "pg/catalog/indexes.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/genam.h"
#include "common/hashfn.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

// A B-tree takes entries of 2,704 bytes.
constexpr std::size_t kMostIndexedBytes = 2048;

Bitmapset* columns_in(Node* expression) {
  Bitmapset* used = nullptr;
  pull_varattnos(expression, 1, &used);
  return used;
}

AttrNumber usable_key_in(Relation table, Relation index) {
  const FormData_pg_index& form = *index->rd_index;
  if (!form.indisprimary || !form.indimmediate || !form.indisvalid || form.indnkeyatts != 1)
    return 0;
  const AttrNumber id = form.indkey.values[0];
  const Oid type = getBaseType(TupleDescAttr(RelationGetDescr(table), id - 1)->atttypid);
  const Oid collation = index->rd_indcollation[0];
  const bool is_plain = !OidIsValid(collation) || get_collation_isdeterministic(collation);
  return OidIsValid(widest_id_type(type)) && is_plain ? id : AttrNumber{0};
}

Expr* is_not_null(Expr* expression) {
  auto* test = makeNode(NullTest);
  test->arg = expression;
  test->nulltesttype = IS_NOT_NULL;
  test->location = -1;
  return reinterpret_cast<Expr*>(test);
}

class Examiner {
 public:
  Examiner(Relation table, const Attachment& attachment, TrackedColumns& columns)
      : table_(table),
        layout_(CreateTupleDescCopyConstr(RelationGetDescr(table))),
        attachment_(attachment),
        columns_(columns),
        fields_(columns.fields) {}

  // The numbers follow the table's columns, and not the order in which they were named.
  void list_fields(const TrackSettings& settings) {
    fields_.all = {static_cast<Field*>(palloc(kMostFields * sizeof(Field))), 0};
    add_field(columns_.geom);
    const auto last = static_cast<AttrNumber>(layout_->natts);
    for (AttrNumber number = 1; number <= last; ++number) {
      if (settings.carries(name_of(number)) && may_be_carried(number)) add_field(number);
    }
    for (const char* name : items<char>(settings.carry)) {
      if (get_attnum(attachment_.relid, name) > 0) continue;
      columns_.object(psprintf("the carried column \"%s\" no longer exists", name),
                      "Call lss.track with a new list for carry.");
    }
    for (AttrNumber number = 1; number <= last; ++number) {
      if (column(number).attgenerated != 0 && !column(number).attisdropped) add_generated(number);
    }
    if (fields_.all[0].generation == nullptr) fields_.position = kGeometryField;
    find_reported();
    if (settings.time_column != nullptr) find_time(settings.time_column);
    if (fields_.all.size() > 1) fields_.form = form();
  }

  void examine_rules() {
    for (int i = 0; i < layout_->constr->num_check; ++i) {
      const ConstrCheck& check = layout_->constr->check[i];
      if (strcmp(check.ccname, attachment_.constraint) == 0) continue;
      add_check(psprintf("constraint \"%s\"", check.ccname), enforced_expression(table_, check));
    }
    for (const auto* key : items<ForeignKeyCacheInfo>(RelationGetFKeyList(table_))) {
      for (const AttrNumber number : std::span(key->conkey, key->nkeys)) {
        if (!fields_.field_of(number)) continue;
        columns_.object(psprintf("%s is part of a foreign key", words_for(number)),
                        or_leave_out("Drop the foreign key", number));
      }
    }
    for (const Field& field : fields_.all) {
      fields_.has_ties |= std::popcount(field.group & fields_.inputs) > 1;
    }
  }

  void examine_index(Relation index) {
    const FormData_pg_index& form = *index->rd_index;
    if (const AttrNumber id = usable_key_in(table_, index)) {
      columns_.id = id;
      columns_.id_column_type = column(id).atttypid;
      columns_.id_type = getBaseType(columns_.id_column_type);
      columns_.id_index = RelationGetRelid(index);
    }
    if (!form.indisunique && !form.indisexclusion) return examine_plain_index(index);
    if (const FieldSet constrained = fields_.among(indexed_columns(index))) {
      const AttrNumber number = first_column(constrained);
      columns_.object(
          psprintf("index \"%s\" constrains %s", RelationGetRelationName(index), words_for(number)),
          number == columns_.geom
              ? "Drop it: a position in memory cannot be compared with other rows."
              : "A value in memory cannot be compared with other rows. Drop the index, or leave "
                "the column out of carry.");
    }
  }

 private:
  const FormData_pg_attribute& column(AttrNumber number) const {
    return *TupleDescAttr(layout_, number - 1);
  }
  const char* name_of(AttrNumber number) const { return NameStr(column(number).attname); }
  AttrNumber first_column(FieldSet fields) const {
    return fields_.all[std::countr_zero(fields)].column;
  }
  const char* words_for(AttrNumber number) const {
    return number == columns_.geom ? "the geometry" : psprintf("column \"%s\"", name_of(number));
  }
  const char* or_leave_out(const char* remedy, AttrNumber number) const {
    return psprintf("%s%s.", remedy,
                    number == columns_.geom ? "" : ", or leave the column out of carry");
  }

  // A value that the index would refuse must not be absorbed, or no flush could store it.
  void examine_plain_index(Relation index) {
    const FieldSet indexed = fields_.among(indexed_columns(index));
    if ((indexed & ~kGeometryField) != 0) fields_.most_bytes = kMostIndexedBytes;
    if (indexed == 0 || columns_.has_before_triggers) return;
    List* conditions = NIL;
    for (Expr* condition : items<Expr>(index_conditions(index))) {
      auto* test = makeNode(BooleanTest);
      test->arg = condition;
      test->booltesttype = IS_TRUE;
      conditions = lappend(conditions, test);
    }
    for (Expr* expression : items<Expr>(index_expressions(index))) {
      conditions = lappend(conditions, is_not_null(expression));
    }
    if (conditions == NIL) return;
    auto* probe = reinterpret_cast<Node*>(make_ands_explicit(conditions));
    const Bitmapset* used = columns_in(probe);
    if (fields_.among(used) == 0 || !are_fields(used)) return;
    fields_.checks =
        lappend(fields_.checks, make<FieldCheck>(FieldCheck{probe, fields_.among(used), true}));
  }

  bool may_be_carried(AttrNumber number) {
    const auto is_key = [number](const Attachment& it) { return it.iv == number; };
    const char* reason = nullptr;
    if (number == columns_.geom) {
      reason = "is the tracked geometry, which every report can give";
    } else if (column(number).attgenerated != 0) {
      reason = "is generated, and follows the columns that it is computed from";
    } else if (column(number).attidentity != 0) {
      reason = "is an identity column";
    } else if (std::ranges::any_of(attachments_of(table_).all, is_key)) {
      reason = "is the key of an LSS index";
    } else {
      return !column(number).attisdropped;
    }
    columns_.object(psprintf("column \"%s\" %s", name_of(number), reason),
                    "Leave it out of carry.");
    return false;
  }

  // Null if there are too many.
  Field* add_field(AttrNumber number) {
    const std::size_t count = fields_.all.size();
    if (count == kMostFields) {
      columns_.object(psprintf("more than %d columns travel with the geometry", kMostFields - 1),
                      "Carry fewer. Generated columns that follow from them count too.");
      return nullptr;
    }
    for (const Attachment& other : attachments_of(table_).all) {
      if (count == 0 || other.geom != number) continue;
      columns_.object(psprintf("column \"%s\" is attached, and would travel with the geometry",
                               name_of(number)),
                      "Detach it: its index cannot follow a value in memory.");
    }
    const FormData_pg_attribute& it = column(number);
    const FieldSet bit = field_bit(static_cast<int>(count));
    if (it.attgenerated == 0) fields_.inputs |= bit;
    if (it.attlen < 0) fields_.varying |= bit;
    fields_.fixed_bytes += 1 + sizeof(std::uint32_t) + std::max<int16>(it.attlen, 0);
    fields_.all = {fields_.all.data(), count + 1};
    return new (&fields_.all.back()) Field{.column = number,
                                           .type = it.atttypid,
                                           .typmod = it.atttypmod,
                                           .length = it.attlen,
                                           .by_value = it.attbyval,
                                           .not_null = it.attnotnull,
                                           .is_domain = getBaseType(it.atttypid) != it.atttypid,
                                           .group = bit};
  }

  // Whether there is nothing among the columns but fields.
  bool are_fields(const Bitmapset* used) const {
    return !bms_is_member(-FirstLowInvalidHeapAttributeNumber, used) &&
           bms_num_members(used) == std::popcount(fields_.among(used));
  }

  void tie(FieldSet some) {
    const FieldSet group = fields_.groups_of(some);
    for_each_field(group, [&](int field) { fields_.all[field].group = group; });
  }

  void add_generated(AttrNumber number) {
    Node* expression = build_column_default(table_, number);
    if (column(number).attgenerated != ATTRIBUTE_GENERATED_STORED) {
      return add_virtual(number, expression);
    }
    const Bitmapset* used = columns_in(expression);
    const FieldSet sources = fields_.among(used);
    const bool is_geometry = number == columns_.geom;
    if (!is_geometry && sources == 0) return;
    if (!are_fields(used) || sources == 0) {
      return columns_.object(
          sources == 0 ? "the geometry is not generated from carried columns"
                       : psprintf("%s is generated from %s and from a column that is not carried",
                                  words_for(number), words_for(first_column(sources))),
          "Carry all the columns that it is computed from, or compute it in a view over the live "
          "view.");
    }
    Field* field = is_geometry ? fields_.all.data() : add_field(number);
    if (field == nullptr) return;
    field->generation = expression;
    tie(field->group | sources);
    if (is_geometry) fields_.position = sources;
  }

  // It is computed as it is read, from the values that the view shows.
  void add_virtual(AttrNumber number, Node* expression) {
    if (!column(number).attnotnull) return;
    Expr* test = is_not_null(reinterpret_cast<Expr*>(expression));
    add_check(psprintf("NOT NULL on \"%s\"", name_of(number)), reinterpret_cast<Node*>(test));
  }

  void add_check(const char* name, Node* expression) {
    for (List* left = list_make1(expression); left != NIL;) {
      auto* condition = static_cast<Node*>(llast(left));
      left = list_delete_last(left);
      if (is_andclause(condition)) {
        left = list_concat(left, castNode(BoolExpr, condition)->args);
      } else {
        add_condition(name, condition);
      }
    }
  }

  void add_condition(const char* name, Node* condition) {
    const Bitmapset* used = columns_in(condition);
    const FieldSet checked = fields_.among(used);
    if (checked == 0) return;
    if (!are_fields(used)) {
      return columns_.object(
          psprintf("%s ties %s to another column", name, words_for(first_column(checked))),
          "Drop it, or carry that column too: a report is checked without its row.");
    }
    fields_.checks = lappend(fields_.checks, make<FieldCheck>(FieldCheck{condition, checked}));
    tie(checked);
  }

  void find_reported() {
    FieldSet spatial = 0;
    for_each_field(fields_.position, [&](int field) {
      const Oid type = getBaseType(fields_.all[field].type);
      if (type == names().geometry_type || type == names().geography_type)
        spatial |= field_bit(field);
    });
    if (std::has_single_bit(spatial)) fields_.reported = std::countr_zero(spatial);
  }

  void find_time(const char* name) {
    const std::optional<int> field = fields_.field_of(get_attnum(attachment_.relid, name));
    if (field && is_time_type(fields_.all[*field].type) &&
        (fields_.inputs & field_bit(*field)) != 0) {
      fields_.time = field;
      fields_.time_is_local = getBaseType(fields_.all[*field].type) == TIMESTAMPOID;
    } else {
      columns_.object(psprintf("the time column \"%s\" is not a carried timestamp", name),
                      "Call lss.track with another time_column, or with '' for none.");
    }
  }

  std::uint32_t form() const {
    std::uint32_t hash = 0;
    for (const Field& field : fields_.all) {
      hash = hash_combine(hash, hash_bytes_uint32(field.column));
      hash = hash_combine(hash, hash_bytes_uint32(field.type));
      hash = hash_combine(hash, hash_bytes_uint32(field.typmod));
    }
    return std::max(hash, 1U);
  }

  Relation table_;
  TupleDesc layout_;
  const Attachment& attachment_;
  TrackedColumns& columns_;
  Fields& fields_;
};

}  // namespace

TrackedColumns examine_columns(Relation table, const Attachment& attachment,
                               const TrackSettings& settings) {
  TrackedColumns columns;
  columns.geom = attachment.geom;
  columns.iv = attachment.iv;
  columns.grid = attachment.grid;
  columns.has_before_triggers = attachments_of(table).other_update_triggers;
  if (table->rd_rel->relkind != RELKIND_RELATION || table->rd_rel->relispartition) {
    columns.object("it is partitioned, or a partition",
                   "Keep the latest positions in a plain table.");
  }
  if (RelationUsesLocalBuffers(table)) {
    columns.object("it is temporary", "Use an unlogged table: the background flush can reach it.");
  }
  if (table->rd_rel->relforcerowsecurity) {
    columns.object("row security is forced on its owner, as whom positions are flushed",
                   "Use ALTER TABLE ... NO FORCE ROW LEVEL SECURITY; policies still bind other "
                   "roles.");
  }
  Examiner examiner(table, attachment, columns);
  examiner.list_fields(settings);
  const List* indexes = RelationGetIndexList(table);
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    examiner.examine_index(index);
    index_close(index, AccessShareLock);
  }
  if (columns.id == 0) {
    columns.object(kNoUsableKey, kAddUsableKey);
  }
  examiner.examine_rules();
  return columns;
}

Bitmapset* sources_of(Relation table, AttrNumber generated) {
  return columns_in(build_column_default(table, generated));
}

AttrNumber usable_key_of(Relation table) {
  AttrNumber key = 0;
  const List* indexes = RelationGetIndexList(table);
  for (int i = 0; i < list_length(indexes) && key == 0; ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    key = usable_key_in(table, index);
    index_close(index, AccessShareLock);
  }
  return key;
}

void require_time_type(const char* column, Oid type) {
  if (is_time_type(type)) return;
  ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
          errmsg("the time column \"%s\" has type %s", column, format_type_be(type)),
          errhint("Name a column of type timestamptz or timestamp."));
}

bool is_time_type(Oid type) {
  const Oid base = getBaseType(type);
  return base == TIMESTAMPTZOID || base == TIMESTAMPOID;
}

}  // namespace lss
