// Points from, and weights to, NumPy's npy format.
#pragma once

#include <cstdint>
#include <string>

#include "common.h"

namespace magscale::hss {

struct Table {
  int64_t rows = 0, columns = 0;
  Vector values;  // row-major
  const double* row(int64_t index) const { return &values[index * columns]; }
};

// A finite, non-empty float64 matrix, stored in either order.
Table read_points(const std::string& path);

// Throws unless `write_vector` could write to `path`, and leave `input` as it is.
void check_output(const std::string& path, const std::string& input);

// An earlier file stays whole until the new one is.
void write_vector(const std::string& path, const Vector& values);

}  // namespace magscale::hss
