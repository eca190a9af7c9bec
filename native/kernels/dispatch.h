// Chooses the SIMD build at run time.
#pragma once

#include <string>
#include <vector>

#include "simd/interface.h"

namespace magscale {

// The builds that this processor runs, fastest first.
std::vector<std::string> instruction_sets();

// The fastest build, or the one that MAGSCALE_SIMD names. Throws std::invalid_argument if this
// processor does not run that one.
const SimdKernels& simd_kernels();

// Zeroed working memory for one thread, aligned for any vector.
class Scratch {
 public:
  Scratch(const SimdKernels& kernels, int64_t dimension, int64_t outputs = 0)
      : lines_(kernels.scratch_bytes(dimension, outputs) / sizeof(Line) + 1) {}
  void* data() { return lines_.data(); }

 private:
  struct alignas(64) Line {
    char bytes[64];
  };
  std::vector<Line> lines_;
};

}  // namespace magscale
