// The weights at one scale: compress, test definiteness, factorise, solve, and check.
#pragma once

#include <cmath>
#include <dense/BLACSGrid.hpp>

#include "exact_product.h"
#include "hss.h"
#include "options.h"

namespace magscale::hss {

struct Evaluation {
  double scale = 0;
  Vector weights;  // at scale 0, their limit
  double min_weight = 0;
  double magnitude = 0;
  double residual = 0;  // max |1 - Z w| by the exact product; at scale 0, how uneven d w is
  double error = 0;     // an estimate of how far off `min_weight` is
};

// Sums and extremes over all evaluations.
struct Costs {
  double compress = 0, lanczos = 0, factor = 0, solve = 0, check = 0;  // seconds
  size_t rank = 0, bytes = 0;
  double least_ritz_value = INFINITY;
};

class Evaluator {
 public:
  Evaluator(Points& points, const Options& options, MPI_Comm ranks);

  // Every rank calls it and gets the same numbers.
  Evaluation operator()(double scale);

  const Costs& costs() const { return costs_; }
  int64_t products() const { return product_.count(); }

 private:
  Evaluation evaluate(double scale, double rel_tol);
  void test_definiteness(const Compressed& matrix, double scale);
  Vector residual_of(double scale, const Vector& solution);
  void refine(const Compressed& matrix, double scale, Vector& solution);
  Vector gmres(const Compressed& matrix, double scale, const Vector& right_side, double reduction);

  Points& points_;
  const Options& options_;
  const strumpack::MPIComm ranks_;
  const strumpack::BLACSGrid grid_;
  ExactProduct product_;
  Costs costs_;
};

}  // namespace magscale::hss
