// The uncompressed kernel matrix times a vector, in float64, with its tiles shared among ranks.
#pragma once

#include <mpi.h>

#include <functional>

#include "points.h"
#include "product.h"

namespace magscale::hss {

class ExactProduct {
 public:
  ExactProduct(const Points& points, bool cuda, MPI_Comm ranks);

  // exp(-scale d) v, or at scale 0 the product d v. Every rank calls it and gets the same bits.
  Vector operator()(double scale, const Vector& vector);

  int64_t count() const { return count_; }

 private:
  const std::vector<int64_t> order_;  // the product tiles the points in its own way
  const Cloud cloud_;
  const MPI_Comm ranks_;
  const std::function<void(const Product&, const double*, double*)> multiply_;
  int64_t count_ = 0;
};

}  // namespace magscale::hss
