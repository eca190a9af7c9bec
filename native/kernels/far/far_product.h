// A radial kernel's matrix times a vector in linear time, for points in two or three dimensions.
#pragma once

#include "transfer.h"

namespace magscale {

// `gaussians` stand for the kernel between the far partners of each level, and `needs` follow from
// them. The shares' outputs add up to the product, whose bits do not depend on the threads.
void far_product(const BoxTree& tree, const RadialKernel& kernel,
                 const std::vector<LevelNeed>& needs,
                 const std::vector<std::vector<Gaussian>>& gaussians, const double* input,
                 double* output, const Team& team, Share share);

}  // namespace magscale
