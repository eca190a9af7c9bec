#include "reach.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace magscale {

Reach plan_reach(const Cloud& cloud, double scale, const double* vector, double slack,
                 const Team& team, Share share) {
  std::vector<double> masses(cloud.tiles);
  double total = 0;
  for (int64_t i = 0; i < cloud.n; ++i) masses[i / cloud.tile_size] += std::abs(vector[i]);
  for (double mass : masses) total += mass;

  Reach reach{std::vector<double>(cloud.tiles, std::numeric_limits<double>::infinity())};
  // Beyond the horizon, all the mass together takes an eighth of the slack. Nearer tiles are
  // counted in shells, by scale * gap, each tile as if it lay on its shell's inner edge.
  const double horizon = std::max(std::log(8 * total / slack), 0.0);
  if (!(scale > 0) || !std::isfinite(horizon)) return reach;
  constexpr double kShellsPerUnit = 8;
  const int64_t shells = static_cast<int64_t>(horizon * kShellsPerUnit) + 1;
  const double squared_horizon = std::pow(horizon / scale, 2);
  std::vector<double> decay(shells), bounds(cloud.tiles);
  for (int64_t s = 0; s < shells; ++s) decay[s] = std::exp(-s / kShellsPerUnit);

  TaskQueue queue(cloud.groups, team);
  queue.run([&] {
    std::vector<double> shell_masses(shells);
    std::vector<int64_t> near_groups;
    for (int64_t group; queue.next(group);) {
      near_groups.clear();
      for (int64_t other = 0; other < cloud.groups; ++other) {
        if (cloud.group_boxes.squared_gap(group, cloud.group_boxes, other) <= squared_horizon) {
          near_groups.push_back(other);
        }
      }
      for (int64_t tile = cloud.first_tile(group); tile < cloud.end_tile(group); ++tile) {
        reach.radii[tile] = 0;
        if (tile % share.parts != share.part) continue;
        std::fill(shell_masses.begin(), shell_masses.end(), 0.0);
        int64_t counted = 0;
        for (int64_t near : near_groups) {
          if (cloud.tile_boxes.squared_gap(tile, cloud.group_boxes, near) > squared_horizon) {
            continue;
          }
          for (int64_t other = cloud.first_tile(near); other < cloud.end_tile(near); ++other) {
            const double squared = cloud.tile_boxes.squared_gap(tile, cloud.tile_boxes, other);
            if (squared > squared_horizon) continue;
            const auto shell = static_cast<int64_t>(std::sqrt(squared) * scale * kShellsPerUnit);
            shell_masses[std::min(shell, shells - 1)] += masses[other];
            ++counted;
          }
        }
        double missed = counted < cloud.tiles ? total * std::exp(-horizon) : 0.0;
        int64_t kept = shells;
        while (kept > 1 && missed + shell_masses[kept - 1] * decay[kept - 1] <= slack) {
          --kept;
          missed += shell_masses[kept] * decay[kept];
        }
        // The margin keeps a tile on a shell's very edge from being neither counted nor computed.
        reach.radii[tile] = kept / kShellsPerUnit / scale * (1 + 1e-9);
        bounds[tile] = missed * (1 + 1e-9);
      }
    }
  });
  reach.bound = *std::max_element(bounds.begin(), bounds.end());
  return reach;
}

}  // namespace magscale
