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

// The strips of all the tiles that `tile` meets, by the rule of truncation.h. Without
// `group_radii` the rows are targets, and the columns have no radii.
std::vector<StripRange> runs_of(const Cloud& rows, const Cloud& cloud, int64_t tile,
                                const double* radii, const std::vector<double>& group_radii) {
  const int64_t strips = (cloud.n + kBlock - 1) / kBlock, in_tile = cloud.tile_size / kBlock;
  if (!radii) return {{0, strips}};
  auto meets = [&](const Boxes& boxes, int64_t box, const double* box_radii) {
    const double radius = std::max(radii[tile], group_radii.empty() ? 0 : box_radii[box]);
    return rows.tile_boxes.squared_gap(tile, boxes, box) <= radius * radius;
  };
  std::vector<StripRange> runs;
  for (int64_t group = 0; group < cloud.groups; ++group) {
    if (!meets(cloud.group_boxes, group, group_radii.data())) continue;
    for (int64_t other = cloud.first_tile(group); other < cloud.end_tile(group); ++other) {
      if (!meets(cloud.tile_boxes, other, radii)) continue;
      if (runs.empty() || runs.back().end != other * in_tile) runs.push_back({other * in_tile, 0});
      runs.back().end = std::min((other + 1) * in_tile, strips);
    }
  }
  return runs;
}

TileView upload(const Cloud& cloud, DeviceArray<double>& blocks, DeviceArray<double>& origins) {
  TileView view = cloud.view();
  view.blocks = blocks.upload(view.blocks, cloud.tiles * cloud.tile_size * cloud.dimension);
  view.origins = origins.upload(view.origins, cloud.tiles * cloud.dimension);
  return view;
}

}  // namespace

DeviceProduct::DeviceProduct(const Cloud& cloud, std::shared_ptr<Device> device)
    : cloud_(cloud),
      device_(std::move(device)),
      blocks_(*device_),
      origins_(*device_),
      target_blocks_(*device_),
      target_origins_(*device_),
      input_(*device_),
      output_(*device_),
      closest_(*device_),
      run_starts_(*device_),
      runs_(*device_) {
  if (cloud.dimension == 0 || cloud.metric == Metric::great_circle) {
    throw std::invalid_argument("a GPU measures only coordinates, under euclidean or cityblock");
  }
  view_ = upload(cloud, blocks_, origins_);
  check_sampled_rows();
}

void DeviceProduct::schedule(const Product& product, const double* tile_radii, const Team& team) {
  const Cloud& rows = product.targets ? *product.targets : cloud_;
  const Share share = product.share;
  std::vector<double> radii(tile_radii, tile_radii + (tile_radii ? rows.tiles : 0));
  if (!product.targets && share.part == scheduled_share_.part &&
      share.parts == scheduled_share_.parts && radii == scheduled_radii_) {
    return;
  }
  scheduled_share_ = {0, 0};  // in case this is interrupted

  std::vector<double> group_radii(product.targets ? 0 : cloud_.groups);
  for (size_t tile = 0; !product.targets && tile < radii.size(); ++tile) {
    double& radius = group_radii[tile * cloud_.tile_size / cloud_.group_size];
    radius = std::max(radius, radii[tile]);
  }
  const int64_t slots = (rows.tiles - share.part + share.parts - 1) / share.parts;
  std::vector<std::vector<StripRange>> by_slot(slots);
  TaskQueue queue(slots, team);
  queue.run([&] {
    for (int64_t slot; queue.next(slot);) {
      by_slot[slot] =
          runs_of(rows, cloud_, share.part + slot * share.parts, tile_radii, group_radii);
    }
  });

  std::vector<StripRange> runs;
  std::vector<int64_t> starts{0};
  strips_.assign(slots, 0);
  for (int64_t slot = 0; slot < slots; ++slot) {
    for (const StripRange& run : by_slot[slot]) {
      runs.push_back(run);
      strips_[slot] += run.end - run.first;
    }
    starts.push_back(runs.size());
  }
  runs_.upload(runs.data(), runs.size());
  run_starts_.upload(starts.data(), starts.size());
  scheduled_radii_ = std::move(radii);
  if (!product.targets) scheduled_share_ = share;
}

ProductReport DeviceProduct::multiply(const Product& product, const double* input, double* output,
                                      const Team& team) {
  const Cloud& rows = product.targets ? *product.targets : cloud_;
  const int64_t n = cloud_.n;
  Launch launch{};
  launch.columns = view_;
  launch.rows = product.targets ? upload(rows, target_blocks_, target_origins_) : view_;
  launch.kernel = product.kernel;
  launch.single = product.single;
  launch.derivatives = product.derivatives;
  launch.first_tile = product.share.part;
  launch.tile_step = product.share.parts;

  ProductReport report{0, kInfinity};
  for (size_t s = 0; s < product.scales.size(); ++s) {
    schedule(product, product.radii ? product.radii + s * rows.tiles : nullptr, team);
    launch.scale = product.scales[s];
    for (int first = 0; first < product.vectors; first += 2) {
      const double* vectors = input + (s * product.vectors + first) * n;
      launch.vectors = std::min(2, product.vectors - first);
      for (int v = 0; v < launch.vectors; ++v) launch.units[v] = unit_of(vectors + v * n, n);
      launch.input = input_.upload(vectors, n * launch.vectors);
      const int64_t size = launch.vectors * rows.n, kinds = product.derivatives ? 2 : 1;
      launch.output = output_.reserve(kinds * size);
      device_->clear(launch.output, kinds * size * sizeof(double));
      run(launch, team, report);
      for (int64_t kind = 0; kind < kinds; ++kind) {
        const int64_t place = s * product.outputs_per_scale() + kind * product.vectors + first;
        device_->download(output + place * rows.n, launch.output + kind * size,
                          size * sizeof(double));
      }
    }
  }
  return report;
}

void DeviceProduct::run(Launch launch, const Team& team, ProductReport& report) {
  const int64_t slots = strips_.size(), in_tile = cloud_.tile_size / kBlock;
  if (slots == 0) return;
  launch.run_starts = run_starts_.data();
  launch.runs = runs_.data();
  launch.closest = closest_.reserve(slots * in_tile);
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
  report.closest = std::min(report.closest, *std::min_element(closest.begin(), closest.end()));
}

}  // namespace magscale
