#include "bench/courses/stage.h"

namespace bench {
namespace {

std::uint32_t geometry_oid(Scratch& scratch) {
  return static_cast<std::uint32_t>(
      scratch.connect()->run("SELECT 'geometry'::regtype::oid").number());
}

}  // namespace

Stage::Stage(const std::string& name, const stdw::FlightPlan& plan, bool searched, const Pace& pace,
             Scratch& scratch, Checker& checker)
    : flights(name, plan, geometry_oid(scratch)),
      field(pace, flights, scratch, checker),
      lss(field.add("lss", searched ? Kind::kLss : Kind::kNone)),
      peer(field.add("gist", searched ? Kind::kGist : Kind::kNone)) {
  for (const Entrant* entrant : {&lss, &peer}) {
    entrant->table.vacuum(field.db());
    entrant->table.analyze(field.db());
  }
}

void Stage::finish(Checker& checker) {
  checker.compare_tables(field.db(), std::array{peer.table, lss.table});
  lss.table.drop(field.db());
  peer.table.drop(field.db());
}

}  // namespace bench
