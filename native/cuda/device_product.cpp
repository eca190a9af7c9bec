#include "device_product.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace magscale {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// Launches are cut short so that Ctrl-C is heard between them, but never so short as to leave a
// large GPU's processors idle. The work is counted in pairs times axes.
constexpr double kLaunchWork = 2e11;
constexpr int64_t kLeastLaunchTiles = 2048;

// The strips of all the tiles that `tile` meets, by the rule of reach.h.
std::vector<Run> runs_of(const Cloud& cloud, int64_t tile, const double* radii,
                         const std::vector<double>& group_radii) {
  const int64_t strips = (cloud.n + kBlock - 1) / kBlock, in_tile = cloud.tile_size / kBlock;
  if (!radii) return {{0, strips}};
  auto meets = [&](const Boxes& boxes, int64_t box, double box_radius) {
    const double radius = std::max(radii[tile], box_radius);
    return cloud.tile_boxes.squared_gap(tile, boxes, box) <= radius * radius;
  };
  std::vector<Run> runs;
  for (int64_t group = 0; group < cloud.groups; ++group) {
    if (!meets(cloud.group_boxes, group, group_radii[group])) continue;
    for (int64_t other = cloud.first_tile(group); other < cloud.end_tile(group); ++other) {
      if (!meets(cloud.tile_boxes, other, radii[other])) continue;
      if (runs.empty() || runs.back().end != other * in_tile) runs.push_back({other * in_tile, 0});
      runs.back().end = std::min((other + 1) * in_tile, strips);
    }
  }
  return runs;
}

double unit_of(const double* vector, int64_t n) {
  double largest = 0;
  for (int64_t i = 0; i < n; ++i) largest = std::max(largest, std::abs(vector[i]));
  return std::isnormal(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1;
}

}  // namespace

DeviceProduct::DeviceProduct(const Cloud& cloud, std::shared_ptr<Device> device)
    : cloud_(cloud),
      device_(std::move(device)),
      blocks_(*device_),
      origins_(*device_),
      input_(*device_),
      output_(*device_),
      closest_(*device_),
      run_starts_(*device_),
      runs_(*device_) {
  const TileView view = cloud.view();
  blocks_.upload(view.blocks, cloud.tiles * cloud.tile_size * cloud.dimension);
  origins_.upload(view.origins, cloud.tiles * cloud.dimension);
  check_sampled_rows();
}

void DeviceProduct::schedule(const Product& product, const Team& team) {
  const Share share = product.share;
  std::vector<double> radii(product.radii, product.radii + (product.radii ? cloud_.tiles : 0));
  if (share.part == scheduled_share_.part && share.parts == scheduled_share_.parts &&
      radii == scheduled_radii_) {
    return;
  }
  scheduled_share_ = {0, 0};  // in case this is interrupted

  std::vector<double> group_radii(cloud_.groups);
  for (size_t tile = 0; tile < radii.size(); ++tile) {
    double& radius = group_radii[tile * cloud_.tile_size / cloud_.group_size];
    radius = std::max(radius, radii[tile]);
  }
  const int64_t slots = (cloud_.tiles - share.part + share.parts - 1) / share.parts;
  std::vector<std::vector<Run>> by_slot(slots);
  TaskQueue queue(slots, team);
  queue.run([&] {
    for (int64_t slot; queue.next(slot);) {
      by_slot[slot] = runs_of(cloud_, share.part + slot * share.parts, product.radii, group_radii);
    }
  });

  std::vector<Run> runs;
  std::vector<int64_t> starts{0};
  strips_.assign(slots, 0);
  for (int64_t slot = 0; slot < slots; ++slot) {
    for (const Run& run : by_slot[slot]) {
      runs.push_back(run);
      strips_[slot] += run.end - run.first;
    }
    starts.push_back(runs.size());
  }
  runs_.upload(runs.data(), runs.size());
  run_starts_.upload(starts.data(), starts.size());
  scheduled_radii_ = std::move(radii);
  scheduled_share_ = share;
}

ProductReport DeviceProduct::multiply(const Product& product, const double* input, double* output,
                                      const Team& team) {
  schedule(product, team);
  const int64_t n = cloud_.n, slots = strips_.size(), in_tile = cloud_.tile_size / kBlock;
  const int64_t outputs = n * product.vectors * (product.slopes ? 2 : 1);
  ProductReport report{0, kInfinity};
  if (slots == 0) {
    std::fill_n(output, outputs, 0.0);
    return report;
  }

  Launch launch{};
  launch.view = cloud_.view();
  launch.view.blocks = blocks_.data();
  launch.view.origins = origins_.data();
  launch.kernel = product.kernel;
  launch.scale = product.scale;
  launch.single = product.single;
  launch.vectors = product.vectors;
  launch.slopes = product.slopes;
  for (int v = 0; v < product.vectors; ++v) launch.units[v] = unit_of(input + v * n, n);
  launch.first_tile = product.share.part;
  launch.tile_step = product.share.parts;
  launch.run_starts = run_starts_.data();
  launch.runs = runs_.data();
  launch.input = input_.upload(input, n * product.vectors);
  launch.output = output_.reserve(outputs);
  launch.closest = closest_.reserve(slots * in_tile);
  device_->clear(launch.output, outputs * sizeof(double));

  for (int64_t first = 0, end = 0; first < slots; first = end) {
    int64_t pairs = 0;
    while (end < slots &&
           (end - first < kLeastLaunchTiles || pairs * (cloud_.dimension + 20.0) < kLaunchWork)) {
      pairs += strips_[end++] * kBlock * cloud_.tile_size;
    }
    launch.first_block = first * in_tile;
    launch.blocks = (end - first) * in_tile;
    device_->run(launch);
    report.pairs += pairs;
    if (team.poll) team.poll();
  }

  std::vector<double> closest(slots * in_tile);
  device_->download(closest.data(), launch.closest, closest.size() * sizeof(double));
  device_->download(output, launch.output, outputs * sizeof(double));
  report.closest = *std::min_element(closest.begin(), closest.end());
  return report;
}

}  // namespace magscale
