#include "exact_product.h"

#include <omp.h>

#include <memory>

#ifdef MAGSCALE_CUDA
#include "device_product.h"
#endif

namespace magscale::hss {
namespace {

using Multiply = std::function<void(const Product&, const double*, double*)>;

Team team() { return {omp_get_max_threads(), {}}; }

Multiply on_cpu(const Cloud& cloud) {
  return [&cloud](const Product& product, const double* input, double* output) {
    multiply(cloud, product, input, output, team());
  };
}

#ifdef MAGSCALE_CUDA
int rank_on_node(MPI_Comm ranks) {
  MPI_Comm node;
  MPI_Comm_split_type(ranks, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  int rank = 0;
  MPI_Comm_rank(node, &rank);
  MPI_Comm_free(&node);
  return rank;
}

Multiply on_gpu(const Cloud& cloud, MPI_Comm ranks) try {
  const auto gpu = std::make_shared<DeviceProduct>(cloud, open_device(rank_on_node(ranks)));
  return [gpu](const Product& product, const double* input, double* output) {
    gpu->multiply(product, input, output, team());
  };
} catch (const DeviceError& error) {
  throw InputError(error.what());
}
#else
Multiply on_gpu(const Cloud&, MPI_Comm) {
  throw InputError("--device cuda needs a build with -DMAGSCALE_CUDA=ON.");
}
#endif

}  // namespace

ExactProduct::ExactProduct(const Points& points, bool cuda, MPI_Comm ranks)
    : order_(spatial_order(points.coordinates.data(), points.n(), points.dimension())),
      cloud_(points.coordinates.data(), points.n(), points.dimension(), Metric::euclidean,
             order_.data()),
      ranks_(ranks),
      multiply_(cuda ? on_gpu(cloud_, ranks) : on_cpu(cloud_)) {}

Vector ExactProduct::operator()(double scale, const Vector& vector) {
  const int64_t n = cloud_.n;
  Product product;
  product.kernel = scale > 0 ? Kernel::similarity : Kernel::saturation;
  product.scales = {scale};
  MPI_Comm_rank(ranks_, &product.share.part);
  MPI_Comm_size(ranks_, &product.share.parts);

  Vector ordered(n), part(n), result(n);
  for (int64_t i = 0; i < n; ++i) ordered[i] = vector[order_[i]];
  multiply_(product, ordered.data(), part.data());
  MPI_Reduce(part.data(), ordered.data(), n, MPI_DOUBLE, MPI_SUM, 0, ranks_);
  MPI_Bcast(ordered.data(), n, MPI_DOUBLE, 0, ranks_);
  for (int64_t i = 0; i < n; ++i) result[order_[i]] = ordered[i];
  ++count_;
  return result;
}

}  // namespace magscale::hss
