#include "dispatch.h"

#include <cstdlib>
#include <stdexcept>

namespace magscale {

namespace baseline {
extern const SimdKernels kernels;
}
namespace avx2 {
extern const SimdKernels kernels;
}
namespace avx512 {
extern const SimdKernels kernels;
}

namespace {

std::vector<const SimdKernels*> runnable() {
  std::vector<const SimdKernels*> builds;
#if defined(MAGSCALE_X86)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    builds.push_back(&avx512::kernels);
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    builds.push_back(&avx2::kernels);
  }
#endif
  builds.push_back(&baseline::kernels);
  return builds;
}

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const SimdKernels* build : runnable()) names.push_back(build->name);
  return names;
}

const SimdKernels& simd_kernels() {
  const char* forced = std::getenv("MAGSCALE_SIMD");
  std::string choices;
  for (const SimdKernels* build : runnable()) {
    if (!forced || !*forced || std::string(forced) == build->name) return *build;
    choices += (choices.empty() ? "" : ", ") + std::string(build->name);
  }
  throw std::invalid_argument(
      "MAGSCALE_SIMD is '" + std::string(forced) +
      "', which this processor does not run. Unset it, or use one of: " + choices + ".");
}

}  // namespace magscale
