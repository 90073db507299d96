#include "bench/report/chart.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "bench/report/table.h"
#include "bench/report/tables.h"

namespace bench {
namespace {

constexpr int kPanelWidth = 150;
constexpr int kPanelGap = 10;
constexpr int kRowHeight = 22;
constexpr int kTop = 90;
constexpr int kValueWidth = 38;  // room for the number at the end of a bar
constexpr const char* kFaster = "#1f6fb2";
constexpr const char* kSlower = "#d9822b";

struct Panel {
  std::string title;
  std::string subtitle;
  std::vector<double> ratios;  // one for each row; NaN leaves it blank
};

std::string text(double x, double y, std::string_view content, std::string_view attributes = "") {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes,
                     escape_html(content));
}

// Bars start at zero, and a line marks GiST. Panels share a scale unless they would outgrow it.
std::string draw_panel(const Panel& panel, double left) {
  double largest = 3;
  for (const double ratio : panel.ratios) {
    largest = std::isfinite(ratio) ? std::max(largest, ratio) : largest;
  }
  const double unit = (kPanelWidth - kValueWidth) / largest;
  const double bottom = kTop + kRowHeight * static_cast<double>(panel.ratios.size());
  std::string out =
      text(left, kTop - (panel.subtitle.empty() ? 8 : 22), panel.title, "font-weight=\"600\"") +
      text(left, kTop - 8, panel.subtitle, R"(fill="#59636e" font-size="11")");
  for (std::size_t row = 0; row < panel.ratios.size(); ++row) {
    const double ratio = panel.ratios[row];
    const double y = kTop + kRowHeight * static_cast<double>(row);
    if (std::isfinite(ratio) && ratio >= 0) {
      out += fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="14" fill="{}"/>)",
                         left, y + 4, unit * ratio, ratio >= 1 ? kFaster : kSlower);
      out += text(left + unit * std::max(ratio, 1.0) + 4, y + 15, rounded(ratio));
    }
  }
  return out + fmt::format("<path d=\"M{:.1f} {}V{:.1f}\" stroke=\"#1f2328\"/>\n", left + unit,
                           kTop, bottom);
}

std::string draw(const std::string& title, const std::vector<std::string>& labels,
                 std::vector<Panel> panels) {
  std::erase_if(panels, [](const Panel& panel) {
    return std::ranges::none_of(panel.ratios, [](double r) { return std::isfinite(r); });
  });
  std::size_t longest = 0;
  for (const std::string& label : labels) {
    longest = std::max(longest, label.size());
  }
  const int left = 30 + 7 * static_cast<int>(longest);
  const int width =
      std::max(620, left + static_cast<int>(panels.size()) * (kPanelWidth + kPanelGap));
  const int height = kTop + kRowHeight * static_cast<int>(labels.size()) + 14;
  std::string out = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}")"
      R"( font-family="system-ui, sans-serif" font-size="12" fill="#1f2328" role="img">)"
      "\n<title>{2}</title><rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n",
      width, height, escape_html(title));
  out += text(16, 24, title, R"(font-size="15" font-weight="600")");
  out += text(16, 42, "The line is GiST. Blue bars are faster, orange bars are slower.",
              "fill=\"#59636e\"");
  for (std::size_t row = 0; row < labels.size(); ++row) {
    out += text(16, kTop + kRowHeight * static_cast<double>(row) + 15, labels[row]);
  }
  for (std::size_t i = 0; i < panels.size(); ++i) {
    out += draw_panel(panels[i], left + static_cast<double>(i) * (kPanelWidth + kPanelGap));
  }
  return out + "</svg>\n";
}

double geometric_mean_ratio(const Trial& trial, const std::function<bool(const Measure&)>& wanted) {
  double logs = 0;
  double count = 0;
  for (const Measure& measure : trial.reads) {
    if (wanted(measure)) {
      logs += std::log(measure.speed_ratio("lss", "gist"));
      ++count;
    }
  }
  return count > 0 ? std::exp(logs / count) : NAN;
}

}  // namespace

std::string headline_chart(std::span<const Results> runs) {
  std::vector<std::string> labels;
  std::vector<Panel> panels{
      {"Updates", "plain UPDATE, batched", {}},    {"Position filter", "weaker durability", {}},
      {"Whole reports", "through the filter", {}}, {"Small windows", "below 0.1%, mean", {}},
      {"Large windows", "from 0.1%, mean", {}},    {"Nearest neighbours", "mean over k", {}}};
  const std::vector<const Trial*> trials = all_trials(runs);
  const bool one_size = std::ranges::all_of(
      trials, [&](const Trial* trial) { return trial->objects == trials[0]->objects; });
  for (const Trial* trial : trials) {
    labels.push_back(one_size ? trial->short_title() : trial->title());
    panels[0].ratios.push_back(trial->writes.at(0).speed_ratio("lss", "gist"));
    panels[1].ratios.push_back(trial->writes.at(0).filter_ratio());
    panels[2].ratios.push_back(trial->whole_reports().filter_ratio());
    panels[3].ratios.push_back(geometric_mean_ratio(
        *trial, [](const Measure& m) { return m.kind == "range" && m.window < 0.1; }));
    panels[4].ratios.push_back(geometric_mean_ratio(
        *trial, [](const Measure& m) { return m.kind == "range" && m.window >= 0.1; }));
    panels[5].ratios.push_back(
        geometric_mean_ratio(*trial, [](const Measure& m) { return m.kind == "knn"; }));
  }
  std::string title = "Speed of LSS ÷ speed of GiST";
  if (one_size && !trials.empty()) {
    title += fmt::format(", {} objects", whole(static_cast<double>(trials[0]->objects)));
  }
  return draw(title, labels, panels);
}

std::string contender_chart(const std::string& title, std::span<const Measure> measures) {
  std::vector<std::string> labels;
  for (const Measure& measure : measures) {
    labels.push_back(measure.label());
  }
  std::vector<Panel> panels;
  for (const std::string& name : contenders_in(measures)) {
    if (name != "gist") {
      panels.push_back({name, is_filter(name) || name == "redis" ? "weaker durability" : "", {}});
      for (const Measure& measure : measures) {
        panels.back().ratios.push_back(measure.speed_ratio(name, "gist"));
      }
    }
  }
  return draw(title, labels, panels);
}

}  // namespace bench
