#include "exact_product.h"

#include <omp.h>

#include "product.h"

namespace magscale::hss {

ExactProduct::ExactProduct(const Points& points, bool cuda, MPI_Comm ranks)
    : order_(spatial_order(points.coordinates.data(), points.n(), points.dimension())),
      cloud_(points.coordinates.data(), points.n(), points.dimension(), Metric::euclidean,
             order_.data()),
      ranks_(ranks) {
  if (cuda) throw InputError("--device cuda needs a build with -DMAGSCALE_CUDA=ON.");
}

Vector ExactProduct::operator()(double scale, const Vector& vector) {
  const int64_t n = cloud_.n;
  Product product;
  product.kernel = scale > 0 ? Kernel::similarity : Kernel::saturation;
  product.scale = scale;
  MPI_Comm_rank(ranks_, &product.share.part);
  MPI_Comm_size(ranks_, &product.share.parts);

  Vector ordered(n), part(n), result(n);
  for (int64_t i = 0; i < n; ++i) ordered[i] = vector[order_[i]];
  multiply(cloud_, product, ordered.data(), part.data(), Team{omp_get_max_threads(), {}});
  MPI_Reduce(part.data(), ordered.data(), n, MPI_DOUBLE, MPI_SUM, 0, ranks_);
  MPI_Bcast(ordered.data(), n, MPI_DOUBLE, 0, ranks_);
  for (int64_t i = 0; i < n; ++i) result[order_[i]] = ordered[i];
  ++count_;
  return result;
}

}  // namespace magscale::hss
