#include "pg/live/store/taps.h"

#include "pg/base/invalidation.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/sysattr.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "common/hashfn.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

bool (*tap_check)(const Tap& tap, Oid relid) = nullptr;

// Every statement that writes a watched table asks, so the last good answers are kept.
struct Approval {
  bool operator==(const Approval&) const = default;

  Oid watch = InvalidOid;
  Oid relid = InvalidOid;
  std::uint8_t source = 0;
  Moment moment = Moment::kUpdate;
  std::array<Oid, watch::kMostColumns + 1> types{};
};
std::array<Approval, 128> approvals;
std::uint64_t table_changes = 0;

Datum constant(Node* argument) {
  if (!IsA(argument, Const) || castNode(Const, argument)->constisnull) refuse_capture();
  return castNode(Const, argument)->constvalue;
}

const Var& column(Node* argument) {
  if (!IsA(argument, Var)) refuse_capture();
  return *castNode(Var, argument);
}

}  // namespace

void refuse_capture() {
  ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
          errmsg("lss.capture can only be the condition of a watch's trigger"),
          errhint("lss.watch_within and lss.watch_nearest create the triggers."));
}

void set_tap_check(bool (*is_genuine)(const Tap& tap, Oid relid)) {
  tap_check = is_genuine;
  on_table_change([](Oid relid) {
    ++table_changes;
    for (Approval& it : approvals) {
      if (!OidIsValid(relid) || relid == it.watch || relid == it.relid) it.relid = InvalidOid;
    }
  });
}

bool Tap::is_genuine_on(Oid relid) const {
  Approval wanted{watch, relid, source, moment, {key_type}};
  std::ranges::transform(columns, wanted.types.begin() + 1, &Field::type);
  Approval& known =
      approvals[(murmurhash32(hash_combine(watch, relid)) + static_cast<unsigned>(moment)) %
                approvals.size()];
  if (known == wanted) return true;
  const std::uint64_t changes_before = table_changes;
  if (!tap_check(*this, relid)) return false;
  if (table_changes == changes_before) known = wanted;
  return true;
}

Field field_of_var(const Var& var) {
  Field field{.column = var.varattno, .type = var.vartype, .typmod = var.vartypmod};
  get_typlenbyval(var.vartype, &field.length, &field.by_value);
  return field;
}

Tap Tap::of(const FuncExpr& call) {
  const std::span<Node*> arguments = items<Node>(call.args);
  if (arguments.size() <= kFixedArguments ||
      column(arguments[4]).varattno != TableOidAttributeNumber) {
    refuse_capture();
  }
  Tap tap{.watch = DatumGetObjectId(constant(arguments[0])),
          .source = static_cast<std::uint8_t>(DatumGetInt32(constant(arguments[1])) != 0),
          .moment = static_cast<Moment>(DatumGetInt32(constant(arguments[3])) & 3),
          .positions = static_cast<watch::ColumnSet>(DatumGetInt32(constant(arguments[2]))),
          .columns = {}};
  const std::span<Node*> given = arguments.subspan(kFixedArguments);
  const std::size_t width = given.size() / (tap.moment == Moment::kUpdate ? 2 : 1);
  if (width == 0 || given.size() % width != 0 || width > watch::kMostColumns + 1) refuse_capture();
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (column(given[i]).varattno != column(given[i % width]).varattno) refuse_capture();
    if (column(given[i]).varattno <= 0) refuse_capture();
  }
  tap.key = column(given[0]).varattno;
  tap.key_type = getBaseType(column(given[0]).vartype);
  if (!OidIsValid(widest_id_type(tap.key_type))) refuse_capture();
  tap.columns = {static_cast<Field*>(palloc(width * sizeof(Field))), width - 1};
  for (std::size_t i = 1; i < width; ++i) tap.columns[i - 1] = field_of_var(column(given[i]));
  return tap;
}

bool is_watch_trigger(const Trigger& trigger) {
  return function_name_in(trigger.tgfoid, names().lss_schema) == "tell_watch";
}

Oid watch_of_trigger(const Trigger& trigger) {
  auto* node =
      static_cast<Node*>(trigger.tgqual == nullptr ? nullptr : stringToNode(trigger.tgqual));
  if (node != nullptr && IsA(node, NullTest))
    node = reinterpret_cast<Node*>(castNode(NullTest, node)->arg);
  if (node != nullptr && IsA(node, FuncExpr) && castNode(FuncExpr, node)->args != NIL) {
    node = static_cast<Node*>(linitial(castNode(FuncExpr, node)->args));
  }
  return node != nullptr && IsA(node, Const) ? DatumGetObjectId(castNode(Const, node)->constvalue)
                                             : InvalidOid;
}

std::span<const Tap> taps_of(Relation table) {
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  if (triggers == nullptr) return {};
  auto* taps = static_cast<Tap*>(palloc(triggers->numtriggers * sizeof(Tap)));
  std::size_t count = 0;
  for (const Trigger& trigger : std::span(triggers->triggers, triggers->numtriggers)) {
    if (!TRIGGER_FOR_INSERT(trigger.tgtype) || trigger.tgqual == nullptr ||
        !is_watch_trigger(trigger)) {
      continue;
    }
    auto* condition = static_cast<Node*>(stringToNode(trigger.tgqual));
    if (!IsA(condition, FuncExpr)) continue;
    const FuncExpr& call = *castNode(FuncExpr, condition);
    if (function_name_in(call.funcid, names().lss_schema) != "capture") continue;
    taps[count] = Tap::of(call);
    if (taps[count].is_genuine_on(RelationGetRelid(table))) ++count;
  }
  return {taps, count};
}

}  // namespace lss
