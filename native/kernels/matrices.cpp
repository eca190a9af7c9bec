#include "matrices.h"

#include <algorithm>

#include "dispatch.h"

namespace magscale {

void measure_matrix(const Cloud& cloud, const Cloud* targets, double* out, const Team& team) {
  const SimdKernels& simd = simd_kernels();
  const Cloud& rows = targets ? *targets : cloud;
  // Packing a tile's rows costs about as much as one tile of columns, so a task takes several.
  const int64_t width = 16 * cloud.tile_size, across = (cloud.n + width - 1) / width;
  TaskQueue queue(rows.tiles * across, team);
  queue.run([&] {
    Scratch scratch(simd, cloud.view().packed_axes);
    for (int64_t task; queue.next(task);) {
      const int64_t tile = task / across, start = targets ? 0 : tile * cloud.tile_size;
      const int64_t first = start + task % across * width, end = std::min(first + width, cloud.n);
      if (first >= end) continue;
      simd.measure({rows.view(), cloud.view(), tile, first, end, !targets, out}, scratch.data());
    }
  });
}

void system_entries(const double* distances, int64_t count, double scale, double level, double* out,
                    const Team& team) {
  constexpr int64_t kEntriesInTask = 1 << 18;
  const SimdKernels& simd = simd_kernels();
  TaskQueue queue((count + kEntriesInTask - 1) / kEntriesInTask, team);
  queue.run([&] {
    for (int64_t task; queue.next(task);) {
      const int64_t first = task * kEntriesInTask;
      simd.entries(distances + first, std::min(kEntriesInTask, count - first), scale, level,
                   out + first);
    }
  });
}

}  // namespace magscale
