// The sums over touching boxes that are not both split, pair by pair.
#pragma once

#include "../simd/far_interface.h"
#include "../team.h"
#include "partition.h"

namespace magscale {

// Adds the sums of the boxes whose first target is `wanted` to `values`. Both vectors are in the
// tree's order. Without separate targets, a pair adds to the values of both of its points. There
// is a polynomial for each level.
void add_near_field(const Partition& partition, const RadialKernel& kernel,
                    const std::vector<NearPolynomial>& polynomials, const double* weights,
                    Run wanted, double* values, const Team& team);

}  // namespace magscale
