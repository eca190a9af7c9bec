#include "points.h"

#include <algorithm>
#include <clustering/Clustering.hpp>
#include <cmath>
#include <numeric>

namespace magscale::hss {
namespace {

double unit_of(const Table& rows) {
  double half_extent = 0;  // halves cannot overflow
  for (int64_t i = 1; i < rows.rows; ++i) {
    for (int64_t j = 0; j < rows.columns; ++j) {
      half_extent = std::max(half_extent, std::abs(rows.row(i)[j] / 2 - rows.row(0)[j] / 2));
    }
  }
  return half_extent > 0 ? std::ldexp(1.0, std::ilogb(half_extent)) : 1;
}

// The points must be sorted along their first axis.
double least_distance_of(const strumpack::DenseMatrix<double>& points) {
  double least = INFINITY;
  for (size_t i = 0; i < points.cols(); ++i) {
    for (size_t j = i + 1; j < points.cols() && points(0, j) - points(0, i) < least; ++j) {
      least = std::min(least, distance(points.ptr(0, i), points.ptr(0, j), points.rows()));
    }
  }
  return least;
}

}  // namespace

double distance(const double* x, const double* y, int64_t dimension) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int64_t k = 0; k < dimension; ++k) sum += (x[k] - y[k]) * (x[k] - y[k]);
  return std::sqrt(sum);
}

Points::Points(const Table& rows, int leaf_size) : unit(unit_of(rows)), point_of_row_(rows.rows) {
  const int64_t m = rows.columns;
  auto before = [&](int64_t a, int64_t b) {
    return std::lexicographical_compare(rows.row(a), rows.row(a) + m, rows.row(b), rows.row(b) + m);
  };
  std::vector<int64_t> sorted(rows.rows), distinct;
  std::iota(sorted.begin(), sorted.end(), 0);
  std::sort(sorted.begin(), sorted.end(), before);
  for (int64_t row : sorted) {
    if (distinct.empty() || before(distinct.back(), row)) distinct.push_back(row);
    point_of_row_[row] = distinct.size() - 1;
  }

  coordinates = strumpack::DenseMatrix<double>(m, distinct.size());
  for (int64_t i = 0; i < n(); ++i) {
    for (int64_t j = 0; j < m; ++j) coordinates(j, i) = rows.row(distinct[i])[j] / unit;
  }
  least_distance = least_distance_of(coordinates);
  if (least_distance == 0) {
    throw InputError("Two points differ by under 1e-154 of the data's extent. Round the data.");
  }

  // Median splits, which `compression_options` relies on. The points are reordered in place.
  std::vector<int> origin;  // counted from 1
  tree = strumpack::binary_tree_clustering(strumpack::ClusteringAlgorithm::KD_TREE, coordinates,
                                           origin, leaf_size);
  std::vector<int64_t> place(n());
  for (int64_t i = 0; i < n(); ++i) place[origin[i] - 1] = i;
  for (int64_t& point : point_of_row_) point = place[point];
}

Vector Points::by_row(const Vector& weights) const {
  std::vector<int64_t> copies(n());
  for (int64_t point : point_of_row_) ++copies[point];
  Vector shared;
  shared.reserve(point_of_row_.size());
  for (int64_t point : point_of_row_) shared.push_back(weights[point] / copies[point]);
  return shared;
}

}  // namespace magscale::hss
