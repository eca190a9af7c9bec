// From the moments of each box to the series of its far partners.
//
// Between far partners the kernel is a sum of Gaussians, and a Gaussian is a product of one factor
// for each axis. So all the partners of a box take 21 products along single axes, and not 189 along
// all three: each axis is summed over before the next, and boxes in a plane share those sums.
#pragma once

#include "expansions.h"

namespace magscale {

// The offsets between far partners go up to this many sides along an axis.
constexpr int kReach = 3;

struct Gaussian {
  double coefficient;
  int order;
  // For offsets 0 to kReach from the source's box to the target's, a square of kHighestOrder: the
  // Chebyshev coefficients of one factor, with a row for each degree at the target.
  const double* series;
};

// Serves the boxes that hold any of the `wanted` targets. `levels` has the Gaussians of each level.
void transfer(const Partition& partition, const std::vector<std::vector<Gaussian>>& levels,
              Run wanted, Expansions& expansions, const Team& team);

}  // namespace magscale
