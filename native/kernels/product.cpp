#include "product.h"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <limits>
#include <mutex>

#include "dispatch.h"

namespace magscale {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// A pair of groups. It is added to the output when each group has had `turn` tasks before it:
// a fixed order of addition, with threads free to take tasks as they come and no copy of the
// output for each.
struct Task {
  int32_t group, other, turn, other_turn;
};

class Schedule {
 public:
  Schedule(const Cloud& cloud, const Product& product) : cloud_(cloud), radii_(product.radii) {
    std::vector<double> group_radii(cloud.groups, radii_ ? 0 : kInfinity);
    for (int64_t tile = 0; radii_ && tile < cloud.tiles; ++tile) {
      double& radius = group_radii[tile * cloud.tile_size / cloud.group_size];
      radius = std::max(radius, radii_[tile]);
    }
    std::vector<int32_t> turns(cloud.groups);
    std::vector<int64_t> loads(product.share.parts);
    // A round meets each group once, so a task seldom waits for its turn.
    for (int32_t round = 0; round < cloud.groups; ++round) {
      for (int32_t group = 0; group < cloud.groups; ++group) {
        const auto other = static_cast<int32_t>((round + cloud.groups - group) % cloud.groups);
        if (other < group) continue;
        const double radius = std::max(group_radii[group], group_radii[other]);
        if (cloud.group_boxes.squared_gap(group, cloud.group_boxes, other) > radius * radius) {
          continue;
        }
        if (loads.size() > 1) {
          const auto idlest = std::min_element(loads.begin(), loads.end());
          *idlest += tile_pairs(group, other);
          if (idlest - loads.begin() != product.share.part) continue;
        }
        tasks.push_back({group, other, turns[group], turns[other]});
        ++turns[group];
        turns[other] += other != group;
      }
    }
  }

  // The tiles of group `other` that `tile` meets, on or above the diagonal.
  void find_partners(int64_t tile, int64_t other, std::vector<Partner>& partners) const {
    partners.clear();
    for (int64_t t = std::max(tile, cloud_.first_tile(other)); t < cloud_.end_tile(other); ++t) {
      const double squared_gap = cloud_.tile_boxes.squared_gap(tile, cloud_.tile_boxes, t);
      const double radius = radii_ ? std::max(radii_[tile], radii_[t]) : kInfinity;
      if (squared_gap <= radius * radius) partners.push_back({t, squared_gap});
    }
  }

  std::vector<Task> tasks;

 private:
  // About how many pairs of tiles meet. Every rank counts every task, so large ones are sampled.
  int64_t tile_pairs(int64_t group, int64_t other) const {
    const int64_t first = cloud_.first_tile(group), rows = cloud_.end_tile(group) - first;
    const int64_t start = cloud_.first_tile(other), columns = cloud_.end_tile(other) - start;
    if (!radii_) return group == other ? rows * (rows + 1) / 2 : rows * columns;
    const int64_t all = rows * columns, samples = std::min(all, 2 * (rows + columns));
    constexpr int64_t kPrimeStride = 2654435761;
    int64_t met = 0;
    for (int64_t sample = 0; sample < samples; ++sample) {
      const int64_t pair = sample * kPrimeStride % all;
      const int64_t tile = first + pair / columns, partner = start + pair % columns;
      const double radius = std::max(radii_[tile], radii_[partner]);
      met += tile <= partner &&
             cloud_.tile_boxes.squared_gap(tile, cloud_.tile_boxes, partner) <= radius * radius;
    }
    return (met + 1) * all / (samples + 1);
  }

  const Cloud& cloud_;
  const double* radii_;
};

// The vectors in the working precision, padded with zeros to whole tiles. Each is divided by a
// power of two near its largest entry, to stay in the range of float32.
template <class T>
std::vector<T> working_values(const double* input, int64_t n, int vectors, int64_t stride,
                              double* units) {
  std::vector<T> values(vectors * stride);
  for (int v = 0; v < vectors; ++v) {
    double largest = 0;
    for (int64_t i = 0; i < n; ++i) largest = std::max(largest, std::abs(input[v * n + i]));
    units[v] = std::isnormal(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1;
    const double inverse = 1 / units[v];
    for (int64_t i = 0; i < n; ++i) values[v * stride + i] = T(input[v * n + i] * inverse);
  }
  return values;
}

template <class T>
ProductReport multiply_in(const Cloud& cloud, const Product& product, const double* input,
                          double* output, const Team& team) {
  const SimdKernels& simd = simd_kernels();
  const auto multiply_tile_row = product.single ? simd.multiply32 : simd.multiply64;
  const TileView view = cloud.view();
  const int outputs = product.vectors * (product.slopes ? 2 : 1);
  const int64_t n = cloud.n, size = cloud.group_size, stride = cloud.tiles * cloud.tile_size;
  double units[2];
  const std::vector<T> values = working_values<T>(input, n, product.vectors, stride, units);
  const Schedule schedule(cloud, product);
  std::fill_n(output, outputs * n, 0.0);

  auto add_to_output = [&](int64_t group, const std::vector<double>& sums) {
    const int64_t count = std::min(size, n - group * size);
    for (int o = 0; o < outputs; ++o) {
      const double unit = units[o % product.vectors];
      double* target = output + o * n + group * size;
      for (int64_t i = 0; i < count; ++i) target[i] += unit * sums[o * size + i];
    }
  };

  std::mutex mutex;
  std::condition_variable turn_taken;
  std::vector<int32_t> turns(cloud.groups);
  ProductReport report{0, kInfinity};
  TaskQueue queue(schedule.tasks.size(), team);
  queue.run([&] {
    Scratch scratch(simd, cloud.dimension);
    std::vector<double> row_sums, column_sums;
    std::vector<Partner> partners;
    for (int64_t index; queue.next(index);) {
      const Task task = schedule.tasks[index];
      row_sums.assign(outputs * size, 0.0);
      column_sums.assign(outputs * size, 0.0);
      int64_t tile_pairs = 0;
      double squared_closest = kInfinity;
      const int64_t first = cloud.first_tile(task.group);
      for (int64_t tile = first; tile < cloud.end_tile(task.group); ++tile) {
        schedule.find_partners(tile, task.other, partners);
        if (partners.empty()) continue;
        if (!queue.carry_on()) return;
        tile_pairs += partners.size();
        if (product.single && cloud.shelf) {
          for (Partner& partner : partners) cloud.shelf->assign(tile, partner, simd);
        }
        multiply_tile_row(
            view,
            {product.kernel, product.scale, product.vectors, product.slopes, values.data(), stride,
             tile, partners.data(), static_cast<int64_t>(partners.size()),
             row_sums.data() + (tile - first) * cloud.tile_size, column_sums.data(),
             task.other * size, size, &squared_closest},
            scratch.data());
      }

      std::unique_lock lock(mutex);
      while (turns[task.group] != task.turn || turns[task.other] != task.other_turn) {
        if (queue.abandoned()) return;
        turn_taken.wait_for(lock, std::chrono::milliseconds(20));
      }
      lock.unlock();
      add_to_output(task.group, row_sums);
      add_to_output(task.other, column_sums);
      lock.lock();
      turns[task.group] = task.turn + 1;
      turns[task.other] = task.other_turn + 1;
      report.pairs += tile_pairs * cloud.tile_size * cloud.tile_size;
      report.closest = std::min(report.closest, std::sqrt(squared_closest));
      turn_taken.notify_all();
    }
  });
  return report;
}

}  // namespace

ProductReport multiply(const Cloud& cloud, const Product& product, const double* input,
                       double* output, const Team& team) {
  return product.single ? multiply_in<float>(cloud, product, input, output, team)
                        : multiply_in<double>(cloud, product, input, output, team);
}

}  // namespace magscale
