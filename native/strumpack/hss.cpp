#include "hss.h"

#include <HSS/HSSMatrix.hpp>
#include <HSS/HSSMatrixMPI.hpp>
#include <cmath>
#include <kernel/Kernel.hpp>

namespace magscale::hss {
namespace {

using Dense = strumpack::DenseMatrix<double>;
using Distributed = strumpack::DistributedMatrix<double>;
using HssOptions = strumpack::HSS::HSSOptions<double>;

// STRUMPACK's own exponential kernel measures distance in the 1-norm.
class EuclideanKernel : public strumpack::kernel::Kernel<double> {
 public:
  EuclideanKernel(Points& points, double scale) : Kernel(points.coordinates, 0), scale_(scale) {}

 private:
  double eval_kernel_function(const double* x, const double* y) const override {
    const double gap = distance(x, y, d());
    if (scale_ == 0) return gap;
    // Products of values below 1e-100 turn subnormal, which makes the BLAS crawl.
    return scale_ * gap > 230 ? 0 : std::exp(-scale_ * gap);
  }

  const double scale_;
};

HssOptions compression_options(const Points& points, double rel_tol) {
  HssOptions options;
  options.set_verbose(false);
  options.set_rel_tol(rel_tol);
  options.set_abs_tol(rel_tol / 100);
  // No block of a halved matrix has a higher rank. Without this limit, the larger half of an odd
  // n with full rank asks for more sample columns than there are, for ever.
  options.set_max_rank(std::max<int64_t>(1, points.n() / 2));
  return options;
}

auto as_column(Vector& vector) {
  return strumpack::DenseMatrixWrapper<double>(vector.size(), 1, vector.data(), vector.size());
}

Vector as_vector(const Dense& column) { return {column.data(), column.data() + column.rows()}; }

// Faster than the distributed class on one rank, and free of its 32-bit block sizes.
class OnOneRank : public Compressed {
 public:
  OnOneRank(const Points& points, const EuclideanKernel& kernel, const HssOptions& options)
      : matrix_(points.tree, options) {
    matrix_.compress_with_coordinates(
        points.coordinates,
        [&](const auto& rows, const auto& columns, Dense& block) { kernel(rows, columns, block); },
        options);
  }

  void factor() override { matrix_.factor(); }
  Vector apply(Vector vector) const override { return as_vector(matrix_.apply(as_column(vector))); }
  Vector solve(Vector vector) const override {
    auto column = as_column(vector);
    matrix_.solve(column);
    return vector;
  }
  size_t rank() const override { return matrix_.rank(); }
  size_t bytes() const override { return matrix_.memory(); }

 private:
  strumpack::HSS::HSSMatrix<double> matrix_;
};

class OnSeveralRanks : public Compressed {
 public:
  OnSeveralRanks(const Points& points, const EuclideanKernel& kernel, const HssOptions& options,
                 const strumpack::BLACSGrid& grid)
      : matrix_(points.tree, &grid, options) {
    matrix_.compress(kernel, options);
  }

  void factor() override { matrix_.factor(); }
  Vector apply(Vector vector) const override {
    return as_vector(matrix_.apply(scattered(vector)).all_gather());
  }
  Vector solve(Vector vector) const override {
    Distributed column = scattered(vector);
    matrix_.solve(column);
    return as_vector(column.all_gather());
  }
  size_t rank() const override { return matrix_.max_rank(); }
  size_t bytes() const override { return matrix_.total_memory(); }

 private:
  Distributed scattered(Vector& vector) const {
    Distributed column(matrix_.grid(), vector.size(), 1);
    column.scatter(as_column(vector));
    return column;
  }

  strumpack::HSS::HSSMatrixMPI<double> matrix_;
};

}  // namespace

std::unique_ptr<Compressed> compress(Points& points, double scale, double rel_tol,
                                     const strumpack::BLACSGrid& grid) {
  const EuclideanKernel kernel(points, scale);
  const HssOptions options = compression_options(points, rel_tol);
  if (grid.P() == 1) return std::make_unique<OnOneRank>(points, kernel, options);
  return std::make_unique<OnSeveralRanks>(points, kernel, options, grid);
}

}  // namespace magscale::hss
