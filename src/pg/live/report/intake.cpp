#include "pg/live/report/intake.h"

#include "pg/live/flush/row_context.h"
#include "pg/live/store/position_values.h"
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

using Fitness = Report::Fitness;

Oid element_or_self(Oid type) {
  const Oid element = get_element_type(type);
  return OidIsValid(element) ? element : type;
}

// The type's own cast applies the type modifier, and a domain adds its constraints. As for an
// INSERT, a string that is too long is refused and not cut. Text and geography become a geometry
// only by an explicit cast.
ExprState* conversion(Oid from, const Field& field, bool is_geometry, Relation table) {
  if (from == field.type && field.typmod < 0 && !field.is_domain) return nullptr;
  auto* value = makeNode(CaseTestExpr);
  value->typeId = from;
  value->typeMod = -1;
  Node* cast = coerce_to_target_type(
      nullptr, reinterpret_cast<Node*>(value), from, field.type, field.typmod,
      is_geometry ? COERCION_EXPLICIT : COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);
  if (cast == nullptr) {
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("column \"%s\" has type %s, but its value has type %s",
                   get_attname(RelationGetRelid(table), field.column, false),
                   format_type_be(field.type), format_type_be(from)),
            errhint("Call lss.track again, which gives the inbox the table's types."));
  }
  if (IsA(cast, CaseTestExpr)) return nullptr;
  return ExecInitExpr(expression_planner(reinterpret_cast<Expr*>(cast)), nullptr);
}

FieldSet fields_of(std::span<const Intake::Input> inputs) {
  FieldSet fields = 0;
  for (const Intake::Input& input : inputs) fields |= field_bit(input.field);
  return fields;
}

Intake* intake_of_function(Oid function, Relation table, const Tracking& tracking) {
  if (!tracking.fields.reported) {
    ereport(ERROR, errcode(ERRCODE_GENERATED_ALWAYS),
            errmsg("the geometry of \"%s\" is a generated column", RelationGetRelationName(table)),
            errhint("Insert the columns that it is computed from into the table's inbox."));
  }
  Oid* types = nullptr;
  int count = 0;
  get_func_signature(function, &types, &count);
  Vector<Intake::Input> inputs{{*tracking.fields.reported, element_or_self(types[2])}};
  if (tracking.fields.time) inputs.push_back({*tracking.fields.time, TIMESTAMPTZOID});
  return make<Intake>(table, tracking, element_or_self(types[1]), inputs);
}

}  // namespace

const Intake& Intake::of(FunctionCallInfo fcinfo, Relation table, const Tracking& tracking) {
  FmgrInfo& call = *fcinfo->flinfo;
  auto* known = static_cast<Intake*>(std::exchange(call.fn_extra, nullptr));
  if (known == nullptr || known->version_ != tracking.version) {
    if (known != nullptr) MemoryContextDelete(known->memory_);
    MemoryContext caller = MemoryContextSwitchTo(
        AllocSetContextCreate(call.fn_mcxt, "lss intake", ALLOCSET_SMALL_SIZES));
    known = intake_of_function(call.fn_oid, table, tracking);
    MemoryContextSwitchTo(caller);
  }
  call.fn_extra = known;
  return *known;
}

Intake::Intake(Relation table, const Tracking& tracking, Oid id_type, std::span<const Input> inputs)
    : tracking_(tracking),
      version_(tracking.version),
      given_id_type_(id_type),
      id_type_(widest_id_type(tracking.id_type)),
      given_(fields_of(inputs)),
      rules_(table, tracking.fields, given_),
      context_(CreateStandaloneExprContext()) {
  // An id of unknown type, as a quoted literal is, arrives as text.
  if (widest_id_type(given_id_type_) != id_type_ && given_id_type_ != TEXTOID) {
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("the id has type %s, but the primary key of \"%s\" has type %s",
                   format_type_be(given_id_type_), RelationGetRelationName(table),
                   format_type_be(tracking.id_type)),
            errhint("Cast the id to the key's type."));
  }
  id_typmod_ = TupleDescAttr(RelationGetDescr(table), tracking.id - 1)->atttypmod;
  getBaseTypeAndTypmod(tracking.id_column_type, &id_typmod_);
  for (const Input& input : inputs) {
    const Field& field = tracking.fields.all[input.field];
    const bool is_geometry = input.field == tracking.fields.reported;
    sources_.push_back({input.field, conversion(input.type, field, is_geometry, table)});
    if (input.field == 0) checks_only_typmod_ = input.type == field.type && !field.is_domain;
  }
}

inline RowId Intake::row_id(NullableDatum given) const {
  if (given.isnull) {
    ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("an id must not be NULL"),
            errhint("Pass the primary key of the object that has moved."));
  }
  Datum id = given.value;
  // As an INSERT does: it cuts off the spaces that do not fit.
  if (id_typmod_ >= 0) {
    const RowId whole(id, given_id_type_);
    const RowContext context(tracking_, &whole);
    id = DirectFunctionCall3(varchar, id, Int32GetDatum(id_typmod_), BoolGetDatum(false));
    context.leave();
  }
  if (given_id_type_ != TEXTOID || id_type_ == TEXTOID) return {id, given_id_type_};
  const Datum string = CStringGetDatum(TextDatumGetCString(id));
  return {DirectFunctionCall1(id_type_ == INT8OID ? int8in : uuid_in, string), id_type_};
}

inline NullableDatum Intake::convert(NullableDatum value, ExprState* conversion) const {
  if (conversion == nullptr) return value;
  context_->caseValue_datum = value.value;
  context_->caseValue_isNull = value.isnull;
  value.value = ExecEvalExpr(conversion, context_, &value.isnull);
  return value;
}

inline bool Intake::place_usual(Report& report, NullableDatum geometry) const {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(geometry.value));
  if (!usual_ || geometry.isnull || VARATT_IS_COMPRESSED(value) || VARATT_IS_EXTERNAL(value)) {
    return false;
  }
  const auto xy = usual_->coordinates_of({VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)});
  if (!xy) return false;
  const auto [x, y] = *xy;
  if (!in_float_range(x, x) || !in_float_range(y, y)) return false;
  report.geometry = geometry;
  report.box.set_flat_point(x, y);
  report.shape = usual_shape_;
  return true;
}

void Intake::place(Report& report, NullableDatum geometry, ExprState* conversion) const {
  report.geometry = convert(geometry, conversion);
  if (report.geometry.isnull) return;
  if (VARATT_IS_EXTENDED(DatumGetPointer(report.geometry.value))) {
    report.geometry.value = PointerGetDatum(PG_DETOAST_DATUM(report.geometry.value));
  }
  if (report.payload().size() > kMaxSharedBytes) return;
  report.shape.add(report.payload());
  if (const auto points = FlatPoints::like(report.payload()); points && checks_only_typmod_) {
    usual_ = points;
    usual_shape_ = report.shape;
  }
  const Geometry read = peek_geometry(report.geometry.value);
  if (!read.header.boxed()) return;
  if (const auto box = true_box(read, report.geometry.value)) report.box = SmallBox::around(*box);
}

// On a table whose only field is the geometry.
inline void Intake::take_geometry(Report& report, NullableDatum geometry) const {
  const bool is_usual = place_usual(report, geometry);
  if (is_usual && !rules_.has_checks()) {
    report.fitness = Fitness::kAbsorbable;
    return;
  }
  const RowId id = report.id;
  const RowContext context(tracking_, &id);
  if (!is_usual) place(report, geometry, sources_[0].conversion);
  if (!rules_.accept(kGeometryField, &report.geometry)) {
    report.fitness = Fitness::kBreaksRule;
  } else if (!report.box.is_nothing()) {
    report.fitness = Fitness::kAbsorbable;
  }
  context.leave();
}

TimestampTz Intake::checked_time(Datum value) const {
  const TimestampTz time = DatumGetTimestampTz(value);
  if (time > latest_time_) latest_time_ = tracking_.latest_time();
  if (time <= latest_time_ && time != kNoTime) return time;
  const PGFunction print = tracking_.fields.time_is_local ? timestamp_out : timestamptz_out;
  ereport(
      ERROR, errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE),
      errmsg("the time of a report, %s, is %s", DatumGetCString(DirectFunctionCall1(print, value)),
             time == kNoTime ? "not finite" : "too far ahead"),
      time == kNoTime
          ? errhint("Give NULL for a report without a time.")
          : errhint("It would make the object's next reports late. Correct the sender's "
                    "clock, or give lss.track a larger max_ahead."));
}

void Intake::take_values(Report& report, const NullableDatum* given) const {
  const Fields& fields = tracking_.fields;
  const RowContext context(tracking_, &report.id);
  Values values;  // NOLINT: filled as far as it is read
  for (const Source& source : sources_) {
    const NullableDatum value = *given++;
    if (source.field == 0) {
      if (!place_usual(report, value)) place(report, value, source.conversion);
      values[0] = report.geometry;
    } else {
      const bool is_no_time = value.isnull && source.field == fields.time;
      values[source.field] = is_no_time ? value : convert(value, source.conversion);
    }
  }
  FieldSet inputs = given_;
  if ((inputs & fields.time_bit()) != 0) {
    const NullableDatum time = values[std::countr_zero(fields.time_bit())];
    if (time.isnull) inputs &= ~fields.time_bit();
    if (!time.isnull) report.time = checked_time(time.value);
  }
  assemble(report, inputs, values);
  context.leave();
}

Report Intake::completed(const Report& part, FieldSet inputs, Values& values) const {
  Report report{.id = part.id, .time = part.time};
  const RowContext context(tracking_, &report.id);
  if ((inputs & kGeometryField) != 0 && !place_usual(report, values[0])) {
    place(report, values[0], nullptr);
  }
  assemble(report, inputs, values);
  context.leave();
  return report;
}

// Adds the generated values, and judges the report's fitness.
void Intake::assemble(Report& report, FieldSet inputs, Values& values) const {
  const Fields& fields = tracking_.fields;
  const FieldSet missing = fields.missing_from(inputs);
  const FieldSet whole = fields.groups_of(inputs) & ~fields.groups_of(missing);
  rules_.generate(whole, values.data());
  if ((whole & ~inputs & kGeometryField) != 0) {
    if (!place_usual(report, values[0])) place(report, values[0], nullptr);
  }
  make_record(report, inputs | whole, values);
  if (!rules_.accept(whole, values.data())) {
    report.fitness = Fitness::kBreaksRule;
  } else if (missing != 0) {
    report.fitness = Fitness::kPartial;
  } else if (report.record_size <= fields.most_bytes &&
             ((whole & kGeometryField) == 0 || !report.box.is_nothing())) {
    report.fitness = Fitness::kAbsorbable;
  }
}

// The geometry is copied to the same memory, so that the report needs none of its caller's.
void Intake::make_record(Report& report, FieldSet given, Values& values) const {
  const Fields& fields = tracking_.fields;
  std::size_t size = Record::kHeadBytes + fields.fixed_bytes;
  for_each_field(given & fields.varying, [&](int field) {
    if (values[field].isnull) return;
    const varlena* whole = reinterpret_cast<varlena*>(DatumGetPointer(values[field].value));
    if (VARATT_IS_EXTENDED(whole)) whole = PG_DETOAST_DATUM_PACKED(values[field].value);
    values[field].value = PointerGetDatum(whole);
    size += VARSIZE_ANY_EXHDR(whole);
  });
  const std::size_t geometry_size = report.geometry.isnull ? 0 : VARHDRSZ + report.payload().size();
  auto* memory = static_cast<char*>(palloc(geometry_size + size));
  if (geometry_size > 0)
    report.geometry.value = PointerGetDatum(fill_geometry(memory, report.payload()));
  RecordWriter record(memory + geometry_size, fields.form);
  for_each_field(given, [&](int field) { fields.all[field].encode(field, values[field], record); });
  report.set_record(record.finish());
}

Report Intake::report(NullableDatum id, NullableDatum geometry, NullableDatum time) const {
  Report report{.id = row_id(id)};
  if (!time.isnull) report.time = std::max(DatumGetTimestampTz(time.value), kNoTime + 1);
  if (tracking_.fields.has_records()) {
    take_values(report, std::array{geometry, time}.data());
  } else {
    take_geometry(report, geometry);
  }
  return report;
}

Report Intake::report(NullableDatum id, const NullableDatum* values) const {
  Report report{.id = row_id(id)};
  if (const std::size_t size = report.id.bytes_elsewhere()) {
    report.id.move_to(static_cast<char*>(palloc(size)));
  }
  if (tracking_.fields.has_records()) {
    take_values(report, values);
    return report;
  }
  take_geometry(report, values[0]);
  if (!report.geometry.isnull) report.geometry.value = geometry_of(report.payload());
  return report;
}

bool Intake::sets_nothing(const NullableDatum* values) const {
  return given_ == 0 || (given_ == tracking_.fields.time_bit() && values[0].isnull);
}

}  // namespace lss
