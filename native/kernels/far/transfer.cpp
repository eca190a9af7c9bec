#include "transfer.h"

#include <algorithm>
#include <tuple>

namespace magscale {
namespace {

// A task serves one plane of receivers across axis 2, cut into patches of 2^this many boxes a side.
constexpr int kPatchBits = 5;

// A Gaussian's matrix for each offset. Those of the last axis include its coefficient.
class Factors {
 public:
  Factors(const Gaussian& gaussian, int dimension)
      : axes(simd_kernels().far, dimension, gaussian.order),
        matrices_(2 * (2 * kReach + 1) * axes.matrix_size()) {
    for (int offset = -kReach; offset <= kReach; ++offset) {
      const double* series = gaussian.series + std::abs(offset) * kHighestOrder * kHighestOrder;
      for (bool last : {false, true}) {
        axes.set_matrix(at(offset, last), [&](int i, int j) {
          return (last ? gaussian.coefficient : 1) *
                 series[offset < 0 ? j * kHighestOrder + i : i * kHighestOrder + j];
        });
      }
    }
  }

  double* at(int64_t offset, bool last = false) const {
    return matrices_.data() + (2 * (offset + kReach) + last) * axes.matrix_size();
  }

  const AxisProducts axes;

 private:
  AlignedNumbers matrices_;
};

bool parents_touch(int64_t cell, int64_t other) { return std::abs(cell / 2 - other / 2) <= 1; }
bool is_far(int64_t offset) { return std::abs(offset) > 1; }

// Sums over the axes done so far: of all the senders, and of those that are far along one of them.
struct Sums {
  Tensor all, far;
};

// Boxes that differ only along one axis, with each one's offset from sender to receiver.
struct Line {
  int64_t cell;  // along axis 0
  int count = 0;
  int32_t boxes[2 * kReach];
  int64_t offsets[2 * kReach];
};

class PatchTransfer {
 public:
  PatchTransfer(const Partition& partition, Expansions& expansions)
      : partition_(partition), tree_(partition.tree), expansions_(expansions) {}

  // `receivers` are sorted along axis 0.
  void run(const std::vector<int32_t>& receivers, const std::vector<Factors>& gaussians) {
    const std::vector<int32_t> senders = senders_to(receivers);
    const int64_t plane = cell(receivers[0], 2);
    for (size_t next = 0; next < senders.size();) {
      const int64_t slice = cell(senders[next], 1);
      sending_.clear();
      receiving_.clear();
      for (; next < senders.size() && cell(senders[next], 1) == slice; ++next) {
        append(sending_, senders[next], plane - cell(senders[next], 2));
      }
      for (int32_t box : receivers) {
        if (parents_touch(cell(box, 1), slice)) append(receiving_, box, cell(box, 1) - slice);
      }
      for (const Factors& factors : gaussians) transfer_slice(factors);
    }
  }

 private:
  int64_t cell(int32_t box, int axis) const { return tree_.boxes[box].cell[axis]; }

  std::vector<int32_t> senders_to(const std::vector<int32_t>& receivers) const {
    std::vector<int32_t> parents, senders;
    for (int32_t box : receivers) {
      const Run around = tree_.boxes[tree_.boxes[box].parent].neighbours;
      parents.insert(parents.end(), &tree_.neighbours[around.begin],
                     &tree_.neighbours[around.begin] + around.size());
    }
    std::sort(parents.begin(), parents.end());
    parents.erase(std::unique(parents.begin(), parents.end()), parents.end());
    for (int32_t parent : parents) {
      for (int32_t k = 0; k < tree_.boxes[parent].children; ++k) {
        const int32_t box = tree_.boxes[parent].first_child + k;
        if (partition_.roles[box].sends) senders.push_back(box);
      }
    }
    std::sort(senders.begin(), senders.end(), [&](int32_t a, int32_t b) {
      return std::tuple(cell(a, 1), cell(a, 0), a) < std::tuple(cell(b, 1), cell(b, 0), b);
    });
    return senders;
  }

  void append(std::vector<Line>& lines, int32_t box, int64_t offset) const {
    if (lines.empty() || lines.back().cell != cell(box, 0)) lines.push_back({cell(box, 0)});
    Line& line = lines.back();
    line.boxes[line.count] = box;
    line.offsets[line.count++] = offset;
  }

  // The sending lines within reach of one receiving line take turns in 2 kReach places.
  Tensor place(int index, const AxisProducts& axes) const {
    return {scratch_.data() + index * axes.tensor_size(), axes.order};
  }

  Sums sum_along_axis_2(const Line& line, const Factors& factors, int first_place) const {
    const auto add = [&](bool far, Tensor start, Tensor out) {
      AxisProducts::Terms terms;
      for (int k = 0; k < line.count; ++k) {
        if (is_far(line.offsets[k]) != far) continue;
        const Tensor moments = expansions_.moments(line.boxes[k]);
        if (terms.count && moments.order != terms.tensors[0].order) {
          start = factors.axes.apply(2, terms, start, out);
          terms.count = 0;
        }
        terms.add(factors.at(line.offsets[k]), moments);
      }
      return factors.axes.apply(2, terms, start, out);
    };
    const Tensor far = add(true, {}, place(first_place, factors.axes));
    return {add(false, far, place(first_place + 1, factors.axes)), far};
  }

  void transfer_slice(const Factors& factors) {
    const AxisProducts& axes = factors.axes;
    constexpr size_t kTurns = 2 * kReach;
    Sums sums[kTurns];
    size_t first = 0, end = 0;
    for (const Line& line : receiving_) {
      while (first < sending_.size() && sending_[first].cell / 2 < line.cell / 2 - 1) ++first;
      end = std::max(end, first);
      for (; end < sending_.size() && parents_touch(sending_[end].cell, line.cell); ++end) {
        sums[end % kTurns] = sum_along_axis_2(sending_[end], factors, 3 + 2 * (end % kTurns));
      }
      Sums total = first < end ? sums[first % kTurns] : Sums{};
      if (tree_.dimension == 3) {
        AxisProducts::Terms far, near_all, near_far;
        for (size_t k = first; k < end; ++k) {
          const int64_t offset = line.cell - sending_[k].cell;
          (is_far(offset) ? far : near_all).add(factors.at(offset), sums[k % kTurns].all);
          if (!is_far(offset)) near_far.add(factors.at(offset), sums[k % kTurns].far);
        }
        const int64_t* offsets = line.offsets;
        if (std::none_of(offsets, offsets + line.count, is_far)) near_all.count = 0;
        if (std::all_of(offsets, offsets + line.count, is_far)) near_far.count = 0;
        const Tensor shared = axes.apply(0, far, {}, place(0, axes));
        total = {axes.apply(0, near_all, shared, place(1, axes)),
                 axes.apply(0, near_far, shared, place(2, axes))};
      }
      for (int k = 0; k < line.count; ++k) {
        const Tensor series = expansions_.series(line.boxes[k]);
        axes.apply(1, factors.at(line.offsets[k], true),
                   is_far(line.offsets[k]) ? total.all : total.far, series, series);
      }
    }
  }

  const Partition& partition_;
  const BoxTree& tree_;
  Expansions& expansions_;
  std::vector<Line> sending_, receiving_;
  const AlignedNumbers scratch_{(3 + 4 * kReach) * kLargestTensor};
};

}  // namespace

void transfer(const Partition& partition, const std::vector<std::vector<Gaussian>>& levels,
              Run wanted, Expansions& expansions, const Team& team) {
  const std::vector<Box>& boxes = partition.tree.boxes;
  const auto patch_of = [&](int32_t index) {
    const Box& box = boxes[index];
    return std::tuple(box.level, box.cell[2], box.cell[1] >> kPatchBits, box.cell[0] >> kPatchBits);
  };
  std::vector<int32_t> receivers;
  for (size_t box = 0; box < boxes.size(); ++box) {
    if (partition.roles[box].receives && boxes[box].targets.within(wanted).size() > 0) {
      receivers.push_back(box);
    }
  }
  std::sort(receivers.begin(), receivers.end(), [&](int32_t a, int32_t b) {
    return std::tuple(patch_of(a), boxes[a].cell[0], a) <
           std::tuple(patch_of(b), boxes[b].cell[0], b);
  });
  std::vector<std::vector<int32_t>> patches;
  std::vector<std::vector<Factors>> factors(levels.size());
  for (int32_t box : receivers) {
    if (patches.empty() || patch_of(patches.back()[0]) != patch_of(box)) patches.emplace_back();
    patches.back().push_back(box);
    const int level = boxes[box].level;
    for (size_t k = factors[level].size(); k < levels[level].size(); ++k) {
      factors[level].emplace_back(levels[level][k], partition.tree.dimension);
    }
  }
  TaskQueue queue(patches.size(), team);
  queue.run([&] {
    PatchTransfer patch_transfer(partition, expansions);
    for (int64_t task; queue.next(task);) {
      patch_transfer.run(patches[task], factors[boxes[patches[task][0]].level]);
    }
  });
}

}  // namespace magscale
