// The kernel matrix times one or two vectors, tile by tile, never stored.
#pragma once

#include "cloud.h"
#include "team.h"

namespace magscale {

struct Product {
  Kernel kernel = Kernel::similarity;
  double scale = 1;
  bool single = false;  // float32 arithmetic
  int vectors = 1;      // 1 or 2
  bool slopes = false;  // also the products with the kernel's derivative in t
  // From `plan_reach`; for the similarity only. With none, every pair is computed.
  const double* radii = nullptr;
  // The parts' outputs add up to the whole product.
  Share share;
};

struct ProductReport {
  int64_t pairs;   // kernel values computed, each serving its row and its column
  double closest;  // a lower bound, up to rounding, on the non-zero distances measured
};

// `input` holds `vectors` rows of n. `output` gets as many, and as many again with `slopes`.
// The bits do not depend on the number of threads.
ProductReport multiply(const Cloud& cloud, const Product& product, const double* input,
                       double* output, const Team& team);

}  // namespace magscale
