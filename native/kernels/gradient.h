// The sums over pairs of points that the gradient of magnitude is made of.
#pragma once

#include "cloud.h"
#include "team.h"

namespace magscale {

struct Gradient {
  const double* points;  // those of the cloud, row-major, and below 2^100 in size
  const double* weights;
  double scale;
  const double* radii = nullptr;  // from `plan_truncation`; with none, every pair is computed
  Share share;                    // the parts' results add up to the whole
};

// Writes w_i sum_j w_j Z_ij (the gradient of d_ij in x_i) to row i of `output`, and returns the sum
// of w_i w_j d_ij Z_ij. At a kink of d, the gradient is taken as 0. The bits do not depend on the
// number of threads. Throws std::invalid_argument unless the metric is the 1-norm or the 2-norm.
double gradient_sums(const Cloud& cloud, const Gradient& gradient, double* output,
                     const Team& team);

}  // namespace magscale
