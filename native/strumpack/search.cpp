#include "search.h"

#include <algorithm>

namespace magscale::hss {
namespace {

// The paper halts once min w is in [0, epsilon]. Ours widens to the error of an inexact solve,
// where further steps would only chase noise.
constexpr double kEpsilon = 1e-11;
constexpr int kMostSteps = 200;

double window(const Evaluation& at) { return std::max(kEpsilon, at.error); }

// The limit on a line has zeros, which come out with either sign.
bool limit_is_non_negative(const Evaluation& limit) {
  return limit.min_weight >= -std::clamp(100 * limit.error, 1e-9, 1e-7);
}

// Where an exponential times a line through the three values crosses `target`.
double ridders_step(const Evaluation& low, const Evaluation& middle, const Evaluation& high,
                    double target) {
  const double at_low = low.min_weight - target, at_middle = middle.min_weight - target,
               at_high = high.min_weight - target;
  return middle.scale - (middle.scale - low.scale) * at_middle /
                            std::sqrt(at_middle * at_middle - at_low * at_high);
}

}  // namespace

Evaluation find_cutoff(const Points& points, Evaluator& evaluate, double resolution, MPI_Comm ranks,
                       const std::function<void(const Evaluation&, Bracket)>& observe) {
  Evaluation low, high;
  // Rank 0 decides: another node's maths library may round differently, and ranks that disagree
  // would wait for each other for ever.
  auto agreed = [&](double scale) {
    MPI_Bcast(&scale, 1, MPI_DOUBLE, 0, ranks);
    return scale;
  };
  auto visit = [&](double scale) {
    const Evaluation result = evaluate(scale);
    const bool non_negative = scale > 0 ? result.min_weight >= 0 : limit_is_non_negative(result);
    (non_negative ? high : low) = result;
    observe(result, {low.scale, high.scale});
    return result;
  };
  auto finished = [&] {
    return high.min_weight <= window(high) || high.scale - low.scale <= resolution * high.scale;
  };

  if (points.n() > 2) {
    const double bound = agreed(std::log(points.n() - 1.0) / points.least_distance);
    if (visit(bound).min_weight < 0) {
      throw std::runtime_error("A weight is negative where none can be. Lower --rel-tol.");
    }
  }
  visit(0);
  for (int step = 0; !finished(); ++step) {
    if (step == kMostSteps) throw std::runtime_error("Ridders' method did not converge.");
    const Evaluation old_low = low, old_high = high;
    const Evaluation middle = visit((low.scale + high.scale) / 2);
    if (finished()) break;
    const double target = std::min(window(middle), old_high.min_weight) / 2;
    const double next = agreed(ridders_step(old_low, middle, old_high, target));
    if (low.scale < next && next < high.scale) visit(next);
  }
  return high;
}

}  // namespace magscale::hss
