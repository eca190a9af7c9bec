// The distinct points of an input, in the order of an HSS tree.
#pragma once

#include <dense/DenseMatrix.hpp>
#include <structured/ClusterTree.hpp>

#include "npy.h"

namespace magscale::hss {

class Points {
 public:
  Points(const Table& rows, int leaf_size);

  int64_t n() const { return coordinates.cols(); }
  int64_t dimension() const { return coordinates.rows(); }

  // A weight for each input row. Identical rows share their point's weight equally.
  Vector by_row(const Vector& weights) const;

  // A column a point. They are divided by `unit`, a power of 2 near their extent, so that the
  // compression's absolute tolerance means the same for any input.
  strumpack::DenseMatrix<double> coordinates;
  double unit = 1;
  double least_distance = 0;  // in that unit
  strumpack::structured::ClusterTree tree;

 private:
  std::vector<int64_t> point_of_row_;
};

double distance(const double* x, const double* y, int64_t dimension);

}  // namespace magscale::hss
