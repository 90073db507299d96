// The tables that results are shown in, whatever the medium.
#pragma once

#include <span>
#include <vector>

#include "bench/report/results.h"
#include "bench/report/table.h"
#include "bench/report/targets.h"

namespace bench {

// The measured figures, ending with the targets.
std::vector<Table> trial_tables(const Trial& trial);
Table target_table(std::string title, std::span<const Target> targets);
// Which scan answered which query.
Table plan_table(const Trial& trial);
// A row for each trial.
Table headline_table(std::span<const Results> runs);
// Without rows unless a workload was run at two sizes.
Table scaling_table(std::span<const Results> runs);

// How many answers were checked, what went wrong, and the trial's notes.
std::vector<std::string> trial_remarks(const Trial& trial);
// The command, the machine and the server's settings.
std::vector<std::string> run_remarks(const Results& run);

std::vector<const Trial*> all_trials(std::span<const Results> runs);
// Everybody who took part in one of the measures.
std::vector<std::string> contenders_in(std::span<const Measure> measures);

}  // namespace bench
