// The paper's search: Ridders' method on min w, between 0 and log(n - 1) / min d.
#pragma once

#include <functional>

#include "evaluator.h"

namespace magscale::hss {

struct Bracket {
  double lower, upper;
};

// A zero of min w, on its non-negative side. Like the paper's, this search takes any zero in the
// bracket, and looks no further if the weights at scale 0 are non-negative. `resolution` is the
// relative width at which a bracket counts as closed. `observe` hears of each evaluation.
Evaluation find_cutoff(const Points& points, Evaluator& evaluate, double resolution, MPI_Comm ranks,
                       const std::function<void(const Evaluation&, Bracket)>& observe);

}  // namespace magscale::hss
