#include "bench/report/document.h"

#include <fmt/core.h>

#include "bench/report/chart.h"
#include "bench/report/tables.h"

namespace bench {
namespace {

constexpr std::string_view kHtmlHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>LSS benchmark</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2328; background: #fff;
       max-width: 1200px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 1px solid #d1d9e0 }
svg { display: block; max-width: 100%; height: auto; margin: 1em 0 }
.table { overflow-x: auto; margin: 1.5em 0 }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; font-size: 15px; white-space: nowrap }
th, td { padding: 2px 10px; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid #1f2328 }
tr:nth-child(even) { background: #f6f8fa }
.label { text-align: left }
.alarm { background: #ffebe9; border: 1px solid #cf222e; padding: .5em 1em }
</style></head><body>
<h1>LSS benchmark</h1>
)";

std::vector<Table> summary_tables(std::span<const Results> runs) {
  std::vector<Table> tables{headline_table(runs), scaling_table(runs)};
  std::erase_if(tables, [](const Table& table) { return table.rows.empty(); });
  return tables;
}

// Empty if every answer was right.
std::string alarm(std::span<const Results> runs) {
  std::size_t mismatches = 0;
  for (const Trial* trial : all_trials(runs)) {
    mismatches += trial->mismatches;
  }
  return mismatches == 0
             ? ""
             : fmt::format("{} answers were wrong: these figures are void.", mismatches);
}

std::string markdown_list(const std::vector<std::string>& items) {
  std::string out;
  for (const std::string& item : items) {
    out += "- " + escape_markdown(item) + "\n";
  }
  return out;
}

std::string html_list(const std::vector<std::string>& items) {
  std::string out = "<ul>\n";
  for (const std::string& item : items) {
    out += "<li>" + escape_html(item) + "</li>\n";
  }
  return out + "</ul>\n";
}

std::string trial_html(const Trial& trial) {
  std::string out = "<h2>" + escape_html(trial.title()) + "</h2>\n" +
                    html_list(trial_remarks(trial)) +
                    contender_chart("Writes: speed ÷ GiST", trial.writes);
  if (!trial.reads.empty()) {
    out += contender_chart("Reads: speed ÷ GiST", trial.reads);
  }
  for (const Table& table : trial_tables(trial)) {
    out += table.html();
  }
  if (!trial.reads.empty()) {
    out += "<details><summary>Plans</summary>" + plan_table(trial).html() + "</details>\n";
  }
  return out;
}

}  // namespace

std::string text_list(const std::vector<std::string>& items) {
  constexpr std::size_t kWidth = 96;
  std::string out;
  for (std::string_view item : items) {
    out += "- ";
    while (item.size() > kWidth && item.rfind(' ', kWidth) != std::string_view::npos) {
      const std::size_t space = item.rfind(' ', kWidth);
      out.append(item.substr(0, space)).append("\n  ");
      item.remove_prefix(space + 1);
    }
    out.append(item).append("\n");
  }
  return out;
}

std::string trial_text(const Trial& trial, bool with_plans) {
  std::string out = "== " + trial.title() + " ==\n\n";
  if (with_plans && !trial.reads.empty()) {
    out += plan_table(trial).text() + "\n";
  }
  for (const Table& table : trial_tables(trial)) {
    out += table.text() + "\n";
  }
  return out + text_list(trial_remarks(trial)) + "\n";
}

std::string summary_text(std::span<const Results> runs) {
  std::string out = "== Summary ==\n";
  for (const Results& run : runs) {
    out += "\n" + text_list(run_remarks(run));
  }
  for (const Table& table : summary_tables(runs)) {
    out += "\n" + table.text();
  }
  const std::string wrong = alarm(runs);
  return wrong.empty() ? out : out + "\n" + wrong + "\n";
}

std::string markdown_report(std::span<const Results> runs) {
  std::string out = "## Summary\n";
  if (const std::string wrong = alarm(runs); !wrong.empty()) {
    out += "\n**" + wrong + "**\n";
  }
  for (const Table& table : summary_tables(runs)) {
    out += "\n" + table.markdown();
  }
  for (const Trial* trial : all_trials(runs)) {
    out +=
        "\n## " + escape_markdown(trial->title()) + "\n\n" + markdown_list(trial_remarks(*trial));
    for (const Table& table : trial_tables(*trial)) {
      out += "\n" + table.markdown();
    }
  }
  for (const Results& run : runs) {
    out += "\n## How it was measured\n\n" + markdown_list(run_remarks(run));
  }
  return out;
}

std::string html_report(std::span<const Results> runs) {
  std::string out(kHtmlHead);
  if (const std::string wrong = alarm(runs); !wrong.empty()) {
    out += "<p class=\"alarm\">" + wrong + "</p>\n";
  }
  out += headline_chart(runs);
  for (const Table& table : summary_tables(runs)) {
    out += table.html();
  }
  for (const Trial* trial : all_trials(runs)) {
    out += trial_html(*trial);
  }
  for (const Results& run : runs) {
    out += "<h2>How it was measured</h2>\n" + html_list(run_remarks(run));
  }
  return out + "</body></html>\n";
}

}  // namespace bench
