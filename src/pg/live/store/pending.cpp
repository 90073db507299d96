#include "pg/live/store/pending.h"

#include "pg/live/store/position_values.h"

namespace lss {
namespace {

PendingCopy copy_of(Position& position, const RowId& id) {
  PendingCopy copy{{.id = id}, position.serial};
  const FieldSet lacking = position.fields_not_ended();
  if ((lacking & kGeometryField) != 0) {
    copy.report.geometry = {geometry_of(position.geometry()), false};
  }
  if (position.is_record) {
    RecordWriter record(static_cast<char*>(palloc(position.values.get().size())), position.form());
    record.add(position.record(), lacking);
    copy.report.set_record(record.finish());
  }
  return copy;
}

}  // namespace

// Whatever changes a table's fields flushes it first. So a position of another form was reported in
// such a transaction, which has then been rolled back, and nothing tells what its bytes mean.
std::optional<PendingCopy> copy_pending(const Tracking& tracking, Positions& positions,
                                        const RowId& id) {
  std::optional<PendingCopy> copy;
  bool is_foreign = false;
  positions.with_entry(id, [&](Entry& entry) {
    Position* position = entry.pending();
    is_foreign = position != nullptr && position->form() != tracking.fields.form;
    if (position != nullptr && !is_foreign) copy = copy_of(*position, id);
  });
  if (is_foreign) {
    const XactStamp by = XactStamp::this_command();
    positions.with_entry(id, [&](Entry& entry) {
      const Position* position = entry.pending();
      if (position != nullptr && position->form() != tracking.fields.form) {
        entry.supersede(kAllFields, by);
      }
    });
    ereport(LOG, errmsg("lss has dropped 1 pending position of \"%s\"", NameStr(positions.name)),
            errdetail("Object %s was reported while the table carried other columns.",
                      id.to_text(tracking.id_type)));
  }
  return copy;
}

}  // namespace lss
