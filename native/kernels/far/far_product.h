// A radial kernel's matrix times a vector in linear time, for points in two or three dimensions.
#pragma once

#include "transfer.h"

namespace magscale {

// What stands for the kernel at each level of a tree.
struct LevelKernels {
  std::vector<std::vector<Gaussian>> gaussians;  // between far partners
  std::vector<NearPolynomial> polynomials;       // between touching boxes
  std::vector<LevelNeed> needs;
};

// The shares' outputs add up to the product, whose bits do not depend on the number of threads.
void far_product(const BoxTree& tree, const RadialKernel& kernel, const LevelKernels& levels,
                 const double* input, double* output, const Team& team, Share share);

}  // namespace magscale
