#include "evaluator.h"

#include <algorithm>
#include <iterative/IterativeSolvers.hpp>
#include <numeric>
#include <sstream>

#include "lanczos.h"

namespace magscale::hss {
namespace {

constexpr int kGmresSteps = 100;
constexpr double kTightestRelTol = 1e-14;

// NaN counts as infinite.
double largest_size(const Vector& vector) {
  double largest = 0;
  for (double entry : vector) {
    largest = std::isnan(entry) ? INFINITY : std::max(largest, std::abs(entry));
  }
  return largest;
}

template <typename... Parts>
std::runtime_error failure(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  return std::runtime_error(message.str());
}

}  // namespace

Evaluator::Evaluator(Points& points, const Options& options, MPI_Comm ranks)
    : points_(points),
      options_(options),
      ranks_(ranks),
      grid_(ranks_),
      product_(points, options.cuda, ranks) {}

Evaluation Evaluator::operator()(double scale) {
  if (points_.n() == 1) return {scale, {1}, 1, 1, 0, 0};
  for (double rel_tol = options_.rel_tol;; rel_tol /= 1000) {
    const Evaluation result = evaluate(scale, rel_tol);
    if (options_.exact ? result.residual <= options_.tol : std::isfinite(result.residual)) {
      return result;
    }
    // A tighter compression is a better preconditioner.
    if (options_.exact && rel_tol / 1000 >= kTightestRelTol) continue;
    throw failure("At scale ", scale / points_.unit, " the residual stopped at ", result.residual,
                  options_.exact ? ". Raise --tol." : ". Lower --rel-tol, or use --mode exact.");
  }
}

Evaluation Evaluator::evaluate(double scale, double rel_tol) {
  Stopwatch watch;
  const auto matrix = compress(points_, scale, rel_tol, grid_);
  costs_.rank = std::max(costs_.rank, matrix->rank());
  costs_.bytes = std::max(costs_.bytes, matrix->bytes());
  costs_.compress += watch.lap();
  if (scale > 0) test_definiteness(*matrix, scale);
  costs_.lanczos += watch.lap();
  matrix->factor();
  costs_.factor += watch.lap();
  Vector weights = matrix->solve(Vector(points_.n(), 1));
  if (options_.exact) refine(*matrix, scale, weights);
  costs_.solve += watch.lap();
  const Vector residual = residual_of(scale, weights);
  const Vector correction = matrix->solve(residual);
  costs_.check += watch.lap();

  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double divisor = scale > 0 ? 1 : total;
  for (double& weight : weights) weight /= divisor;
  const size_t least = std::min_element(weights.begin(), weights.end()) - weights.begin();
  return {scale,
          weights,
          weights[least],
          total / divisor,
          largest_size(residual),
          std::abs(correction[least] / divisor)};
}

// Z is positive definite for Euclidean points, so only the compression can fail this test. That
// does no harm to a preconditioner.
void Evaluator::test_definiteness(const Compressed& matrix, double scale) {
  const double least = least_ritz_value(matrix, points_.n(), ranks_.comm());
  costs_.least_ritz_value = std::min(costs_.least_ritz_value, least);
  if (options_.exact || least > -1e-15 * points_.n()) return;
  throw failure("At scale ", scale / points_.unit, " the compressed matrix is indefinite, with an ",
                "eigenvalue below ", least, ". Lower --rel-tol, or use --mode exact.");
}

Vector Evaluator::residual_of(double scale, const Vector& solution) {
  Vector residual = product_(scale, solution);
  for (double& entry : residual) entry = 1 - entry;
  return residual;
}

// Aims well below the tolerance, since the search needs the sign of a weight near 0.
void Evaluator::refine(const Compressed& matrix, double scale, Vector& solution) {
  const double goal = std::min(options_.tol, 1e-13);
  for (double previous = INFINITY;;) {
    const Vector residual = residual_of(scale, solution);
    const double size = largest_size(residual);
    if (size <= goal || size >= previous / 10) return;
    previous = size;
    const Vector step = gmres(matrix, scale, residual, std::max(goal / size / 4, 1e-12));
    for (size_t i = 0; i < step.size(); ++i) solution[i] += step[i];
  }
}

// Rank 0 runs GMRES and calls the others in for each product, so that all stop at the same step.
// STRUMPACK's distributed GMRES would hang beside idle ranks: it takes norms over the whole world.
// It preconditions on the left; handing it Z M^-1 instead makes it minimise the true residual.
Vector Evaluator::gmres(const Compressed& matrix, double scale, const Vector& right_side,
                        double reduction) {
  const int64_t n = points_.n();
  Vector vector(n);
  auto announce = [&](int another_product) {
    MPI_Bcast(&another_product, 1, MPI_INT, 0, ranks_.comm());
    MPI_Bcast(vector.data(), n, MPI_DOUBLE, 0, ranks_.comm());
    return another_product;
  };
  if (!ranks_.is_root()) {
    while (announce(false)) product_(scale, matrix.solve(vector));
    return matrix.solve(vector);
  }

  auto multiply = [&](const double* input, double* output) {
    vector.assign(input, input + n);
    announce(true);
    std::copy_n(product_(scale, matrix.solve(vector)).begin(), n, output);
  };
  Vector solution(n);
  int steps = 0;
  strumpack::iterative::GMRes<double>(
      multiply, [](double*) {}, n, solution.data(), right_side.data(), reduction, 0.0, steps,
      kGmresSteps, kGmresSteps, strumpack::GramSchmidtType::MODIFIED, false, false);
  vector = solution;
  announce(false);
  return matrix.solve(vector);
}

}  // namespace magscale::hss
