#include "pg/live/report/intake.h"

#include "pg/postgis/geometry.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

Oid element_or_self(Oid type) {
  const Oid element = get_element_type(type);
  return OidIsValid(element) ? element : type;
}

// PostGIS's own cast applies the type modifier, and a domain adds its constraints.
ExprState* conversion(Oid from, const FormData_pg_attribute& column) {
  auto* value = makeNode(CaseTestExpr);
  value->typeId = from;
  value->typeMod = -1;
  Node* cast = coerce_to_target_type(nullptr, reinterpret_cast<Node*>(value), from, column.atttypid,
                                     column.atttypmod, COERCION_EXPLICIT, COERCE_IMPLICIT_CAST, -1);
  if (cast == nullptr) elog(ERROR, "no cast from %s to the column", format_type_be(from));
  if (IsA(cast, CaseTestExpr)) return nullptr;
  return ExecInitExpr(expression_planner(reinterpret_cast<Expr*>(cast)), nullptr);
}

}  // namespace

const Intake& Intake::of(FunctionCallInfo fcinfo, Relation table, const Tracking& tracking) {
  FmgrInfo& call = *fcinfo->flinfo;
  auto* known = static_cast<Intake*>(std::exchange(call.fn_extra, nullptr));
  if (known == nullptr || known->version_ != tracking.version) {
    if (known != nullptr) MemoryContextDelete(known->memory_);
    MemoryContext caller = MemoryContextSwitchTo(
        AllocSetContextCreate(call.fn_mcxt, "lss intake", ALLOCSET_SMALL_SIZES));
    known = make<Intake>(call.fn_oid, table, tracking);
    MemoryContextSwitchTo(caller);
  }
  call.fn_extra = known;
  return *known;
}

Intake::Intake(Oid function, Relation table, const Tracking& tracking)
    : version_(tracking.version),
      geom_(tracking.geom),
      id_type_(widest_id_type(tracking.id_type)),
      context_(CreateStandaloneExprContext()) {
  Oid* types = nullptr;
  int count = 0;
  get_func_signature(function, &types, &count);
  given_id_type_ = element_or_self(types[1]);
  // An id of unknown type, as a quoted literal is, arrives as text.
  if (widest_id_type(given_id_type_) != id_type_ && given_id_type_ != TEXTOID) {
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("the id has type %s, but the primary key of \"%s\" has type %s",
                   format_type_be(given_id_type_), RelationGetRelationName(table),
                   format_type_be(tracking.id_type)),
            errhint("Cast the id to the key's type."));
  }
  TupleDesc columns = CreateTupleDescCopy(RelationGetDescr(table));
  const FormData_pg_attribute& key = *TupleDescAttr(columns, tracking.id - 1);
  id_typmod_ = key.atttypmod;
  getBaseTypeAndTypmod(key.atttypid, &id_typmod_);
  conversion_ = conversion(element_or_self(types[2]), *TupleDescAttr(columns, geom_ - 1));
  checks_only_typmod_ = tracking.checks == NIL &&
                        element_or_self(types[2]) == TupleDescAttr(columns, geom_ - 1)->atttypid;
  if (tracking.checks == NIL) return;
  auto* checks = static_cast<Expr*>(copyObjectImpl(tracking.checks));
  checks_ = ExecInitCheck(reinterpret_cast<List*>(expression_planner(checks)), nullptr);
  context_->ecxt_scantuple = ExecStoreAllNullTuple(MakeTupleTableSlot(columns, &TTSOpsVirtual));
}

inline RowId Intake::row_id(Datum id) const {
  // As an INSERT does: it cuts off the spaces that do not fit.
  if (id_typmod_ >= 0) {
    id = DirectFunctionCall3(varchar, id, Int32GetDatum(id_typmod_), BoolGetDatum(false));
  }
  if (given_id_type_ != TEXTOID || id_type_ == TEXTOID) return {id, given_id_type_};
  const Datum string = CStringGetDatum(TextDatumGetCString(id));
  return {DirectFunctionCall1(id_type_ == INT8OID ? int8in : uuid_in, string), id_type_};
}

bool Intake::passes_checks(NullableDatum geometry) const {
  if (checks_ == nullptr) return true;
  context_->ecxt_scantuple->tts_values[geom_ - 1] = geometry.value;
  context_->ecxt_scantuple->tts_isnull[geom_ - 1] = false;
  const bool passes = ExecCheck(checks_, context_);
  ResetExprContext(context_);
  return passes;
}

Report Intake::report(NullableDatum id, NullableDatum geometry, NullableDatum time) const {
  if (id.isnull) {
    ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("an id must not be NULL"),
            errhint("Pass the primary key of the object that has moved."));
  }
  const TimestampTz at =
      time.isnull ? kNoTime : std::max(DatumGetTimestampTz(time.value), kNoTime + 1);
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(geometry.value));
  if (usual_ && !geometry.isnull && !VARATT_IS_EXTENDED(value)) {
    if (const auto box = usual_->box_of({VARDATA(value), VARSIZE(value) - VARHDRSZ})) {
      return {.id = row_id(id.value),
              .geometry = geometry,
              .time = at,
              .box = SmallBox::exactly(*box),
              .shape = usual_shape_};
    }
  }
  return examine(row_id(id.value), geometry, at);
}

Report Intake::examine(RowId id, NullableDatum geometry, TimestampTz time) const {
  if (conversion_ != nullptr) {
    context_->caseValue_datum = geometry.value;
    context_->caseValue_isNull = geometry.isnull;
    geometry.value = ExecEvalExpr(conversion_, context_, &geometry.isnull);
  }
  Report report{.id = id, .geometry = geometry, .time = time};
  if (geometry.isnull) return report;
  if (VARATT_IS_EXTENDED(DatumGetPointer(geometry.value))) {
    report.geometry.value = PointerGetDatum(PG_DETOAST_DATUM(geometry.value));
  }
  if (report.payload().size() > kMaxSharedBytes) return report;
  report.shape.add(report.payload());
  if (const auto points = FlatPoints::like(report.payload()); points && checks_only_typmod_) {
    usual_ = points;
    usual_shape_ = report.shape;
  }
  const Geometry read = peek_geometry(report.geometry.value);
  if (!read.header.boxed()) return report;
  const std::optional<Box> box = true_box(read, report.geometry.value);
  if (box && passes_checks(report.geometry)) report.box = SmallBox::around(*box);
  return report;
}

}  // namespace lss
