// The kernel matrix at one scale, compressed by STRUMPACK.
#pragma once

#include <memory>

#include "points.h"

namespace strumpack {
class BLACSGrid;
}

namespace magscale::hss {

// Every rank makes each call, and holds whole vectors.
class Compressed {
 public:
  virtual ~Compressed() = default;
  virtual void factor() = 0;
  virtual Vector apply(Vector vector) const = 0;
  virtual Vector solve(Vector vector) const = 0;
  virtual size_t rank() const = 0;
  virtual size_t bytes() const = 0;
};

// exp(-scale d), or at scale 0 the distances d.
std::unique_ptr<Compressed> compress(Points& points, double scale, double rel_tol,
                                     const strumpack::BLACSGrid& grid);

}  // namespace magscale::hss
