// The kernel matrix times any number of vectors at any number of scales, tile by tile.
#pragma once

#include <vector>

#include "cloud.h"
#include "team.h"

namespace magscale {

struct Product {
  Kernel kernel = Kernel::similarity;
  std::vector<double> scales{1};
  bool single = false;       // float32 arithmetic
  int vectors = 1;           // at each scale
  bool derivatives = false;  // also the products with the kernel's derivative in t
  // The points of the matrix's rows, with the same dimension and metric. By default, its columns.
  const Cloud* targets = nullptr;
  // For each scale, the radius of each tile of rows, from `plan_truncation`. They serve the
  // similarity only. With none, every pair is computed.
  const double* radii = nullptr;
  // The parts' outputs add up to the whole product.
  Share share;
  // The bytes up to which the cloud's cache may grow, which must be the same for every share, and
  // whether it may keep float64's digits too.
  int64_t cache_limit = 0;
  bool cache_exact = false;

  int64_t outputs_per_scale() const { return int64_t{vectors} * (derivatives ? 2 : 1); }
  int64_t outputs() const { return outputs_per_scale() * static_cast<int64_t>(scales.size()); }
};

struct ProductReport {
  int64_t pairs;   // distances used; without targets, each serves its row and its column
  double closest;  // a lower bound, up to rounding, on the non-zero ones among them
};

// For each scale, `input` holds `vectors` rows of n. For each scale, `output` gets their products
// and then, with `derivatives`, as many again. The bits do not depend on the number of threads.
ProductReport multiply(const Cloud& cloud, const Product& product, const double* input,
                       double* output, const Team& team);

// A power of two near a vector's largest entry. Dividing by it brings the vector into the range
// of float32.
double unit_of(const double* vector, int64_t n);

}  // namespace magscale
