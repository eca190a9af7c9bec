// What a run prints.
#pragma once

#include <string>

#include "search.h"

namespace magscale::hss {

// One evaluation, with scales in the input's unit.
struct Step {
  double scale, min_weight, magnitude, residual, lower, upper, seconds;
};

struct Run {
  int64_t rows;
  int ranks, threads;
  double seconds, cluster_seconds;
  double cpu_seconds, peak_bytes;  // summed over the ranks
  std::vector<Step> trace;
};

std::string progress_line(const Step& step);

std::string json_report(const Options& options, const Points& points, const Evaluator& evaluator,
                        const Evaluation& cutoff, const Run& run);

}  // namespace magscale::hss
