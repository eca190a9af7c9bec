#include "lanczos.h"

#include <cmath>
#include <numeric>
#include <random>

namespace magscale::hss {
namespace {

constexpr int64_t kSteps = 30;

double dot(const Vector& x, const Vector& y) {
  return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
}

double least_eigenvalue(const Vector& diagonal, const Vector& beside) {
  strumpack::DenseMatrix<double> tridiagonal(diagonal.size(), diagonal.size());
  tridiagonal.zero();
  for (size_t k = 0; k < diagonal.size(); ++k) {
    tridiagonal(k, k) = diagonal[k];
    if (k > 0) tridiagonal(k, k - 1) = beside[k - 1];
  }
  Vector ascending;
  return tridiagonal.syev(strumpack::Jobz::N, strumpack::UpLo::L, ascending) ? NAN : ascending[0];
}

}  // namespace

double least_ritz_value(const Compressed& matrix, int64_t n, MPI_Comm ranks) {
  std::mt19937_64 generator(0);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Vector next(n);
  for (double& entry : next) entry = uniform(generator);
  double length = std::sqrt(dot(next, next));

  std::vector<Vector> basis;
  Vector diagonal, beside;
  for (int64_t step = 0; step < std::min(kSteps, n) && length > 1e-10; ++step) {
    for (double& entry : next) entry /= length;
    basis.push_back(next);
    next = matrix.apply(next);
    diagonal.push_back(dot(next, basis.back()));
    for (int pass = 0; pass < 2; ++pass) {  // one pass leaves too much when most of `next` cancels
      for (const Vector& earlier : basis) {
        const double overlap = dot(next, earlier);
        for (int64_t i = 0; i < n; ++i) next[i] -= overlap * earlier[i];
      }
    }
    length = std::sqrt(dot(next, next));
    MPI_Bcast(&length, 1, MPI_DOUBLE, 0, ranks);  // all ranks must stop at the same step
    beside.push_back(length);
  }
  return least_eigenvalue(diagonal, beside);
}

}  // namespace magscale::hss
