#include "bench/report/results.h"

#include <fmt/core.h>

#include <algorithm>

#include "bench/report/table.h"

namespace bench {

bool is_filter(std::string_view contender) { return contender.starts_with("filter"); }

std::string Measure::label() const {
  if (kind == "range") {
    return fmt::format("{} {:g}%", predicate, window);
  }
  if (kind == "knn") {
    return fmt::format("kNN k={}", k);
  }
  if (kind == "live") {
    return k > 0 ? fmt::format("kNN k={}, amid writes", k)
                 : fmt::format("{} {:g}%, amid writes", predicate, window);
  }
  if (kind == "join") {
    return fmt::format("join, {}", predicate);
  }
  return fmt::format("{} ×{}{}{}", kind == "report" ? "whole report" : kind, batch,
                     clients > 1 ? fmt::format(", {} clients", clients) : "",
                     durable ? ", sync" : "");
}

const Figure& Measure::of(std::string_view contender) const {
  static const Figure absent{"", NAN, NAN, NAN, NAN, NAN, NAN, NAN, ""};
  const auto found = std::ranges::find(figures, contender, &Figure::contender);
  return found != figures.end() ? *found : absent;
}

double Measure::speed_ratio(std::string_view contender, std::string_view peer) const {
  return of(contender).rate() / of(peer).rate();
}

std::string Measure::fastest_filter() const {
  std::string fastest;
  for (const Figure& figure : figures) {
    if (is_filter(figure.contender) && (fastest.empty() || figure.rate() > of(fastest).rate())) {
      fastest = figure.contender;
    }
  }
  return fastest;
}

std::string Trial::short_title() const {
  return workload + (space == "planar" ? "" : ", " + space) + (checkpoints ? ", checkpoints" : "");
}

std::string Trial::title() const {
  return fmt::format("{}, {} objects", short_title(), whole(static_cast<double>(objects)));
}

const Footprint& Trial::footprint(std::string_view contender) const {
  static const Footprint absent;
  const auto found = std::ranges::find(footprints, contender, &Footprint::contender);
  return found != footprints.end() ? *found : absent;
}

const Measure& Trial::whole_reports() const {
  static const Measure absent;
  const auto found = std::ranges::find(writes, "report", &Measure::kind);
  return found != writes.end() ? *found : absent;
}

}  // namespace bench
