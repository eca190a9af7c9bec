#include "near_field.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "../dispatch.h"

namespace magscale {
namespace {

constexpr double kPairsInTask = 1e6;
// So many columns stay in the nearest cache while the rows pass over them.
constexpr int64_t kColumnsAtOnce = 512;

// What a task adds to some runs of the result, one run after another.
struct Additions {
  std::vector<Run> runs;
  std::vector<double> values;

  void append(Run run, const double* sums) {
    runs.push_back(run);
    values.insert(values.end(), sums, sums + run.size());
  }
};

// Adds the tasks' sums in the tasks' order, whichever thread ends first.
class OrderedTotal {
 public:
  explicit OrderedTotal(double* total) : total_(total) {}

  void submit(int64_t task, Additions additions) {
    const std::lock_guard<std::mutex> lock(mutex_);
    waiting_.emplace(task, std::move(additions));
    for (; !waiting_.empty() && waiting_.begin()->first == next_; ++next_) {
      const Additions& due = waiting_.begin()->second;
      const double* value = due.values.data();
      for (Run run : due.runs) {
        for (int64_t i = run.begin; i < run.end; ++i) total_[i] += *value++;
      }
      waiting_.erase(waiting_.begin());
    }
  }

 private:
  double* total_;
  std::mutex mutex_;
  std::map<int64_t, Additions> waiting_;
  int64_t next_ = 0;
};

// One box's targets against the sources around it, which are copied together to fill the vectors.
class NearSums {
 public:
  NearSums(const Partition& partition, const RadialKernel& kernel, const double* weights)
      : partition_(partition), tree_(partition.tree), weights_(weights) {
    block_.kernel = kernel;
    block_.column_weights = columns_[3];
    block_.column_sums = columns_[4];
  }

  void add(int32_t index, const NearPolynomial& polynomial, TaskQueue& queue,
           Additions& additions) {
    const Box& box = tree_.boxes[index];
    row_sums_.assign(box.targets.size(), 0.0);
    for (int axis = tree_.first_axis(); axis < 3; ++axis) {
      block_.row_axes[axis] = tree_.targets().axes[axis].data() + box.targets.begin;
      block_.column_axes[axis] = columns_[axis];
    }
    block_.polynomial = polynomial;
    block_.rows = box.targets.size();
    block_.farthest = tree_.levels() > 1 ? 2 * std::sqrt(3.0) * tree_.side(box.level) : INFINITY;
    block_.row_weights = tree_.symmetric ? weights_ + box.targets.begin : nullptr;
    block_.row_sums = row_sums_.data();
    for (int64_t k = box.neighbours.begin; k < box.neighbours.end; ++k) {
      if (!partition_.sums_directly(index, tree_.neighbours[k])) continue;
      for (Run left = tree_.boxes[tree_.neighbours[k]].sources; left.size() > 0;) {
        const Run run{left.begin, std::min(left.end, left.begin + kColumnsAtOnce - filled_)};
        gather(run);
        left.begin = run.end;
        if (filled_ < kColumnsAtOnce) continue;
        sum_columns(box, additions);
        if (!queue.carry_on()) return;
      }
    }
    sum_columns(box, additions);
    additions.append(box.targets, row_sums_.data());
  }

 private:
  void gather(Run run) {
    for (int axis = tree_.first_axis(); axis < 3; ++axis) {
      std::copy_n(&tree_.sources.axes[axis][run.begin], run.size(), columns_[axis] + filled_);
    }
    std::copy_n(weights_ + run.begin, run.size(), columns_[3] + filled_);
    filled_ += run.size();
    runs_.push_back(run);
  }

  void sum_columns(const Box& box, Additions& additions) {
    for (; filled_ % simd_.lanes; ++filled_) {
      for (int axis = 0; axis < 3; ++axis) columns_[axis][filled_] = columns_[axis][0];
      columns_[3][filled_] = 0;
    }
    block_.columns = filled_;
    std::fill_n(block_.column_sums, filled_, 0.0);
    simd_.near_block(block_);
    const double* sums = block_.column_sums;
    for (Run run : runs_) {
      // The box's own pairs are all in its rows' sums.
      if (tree_.symmetric && run.within(box.sources).size() <= 0) additions.append(run, sums);
      sums += run.size();
    }
    runs_.clear();
    filled_ = 0;
  }

  const Partition& partition_;
  const BoxTree& tree_;
  const double* weights_;
  const FarKernels& simd_ = simd_kernels().far;
  NearBlock block_{};
  alignas(64) double columns_[5][kColumnsAtOnce + 8] = {};  // three axes, weights and sums
  int64_t filled_ = 0;
  std::vector<Run> runs_;
  std::vector<double> row_sums_;
};

}  // namespace

void add_near_field(const Partition& partition, const RadialKernel& kernel,
                    const std::vector<NearPolynomial>& polynomials, const double* weights,
                    Run wanted, double* values, const Team& team) {
  std::vector<std::vector<int32_t>> tasks;
  double pairs_in_last = kPairsInTask;
  for (size_t box = 0; box < partition.roles.size(); ++box) {
    const int64_t first = partition.tree.boxes[box].targets.begin;
    const double pairs = partition.near_pairs(box);
    if (pairs == 0 || first < wanted.begin || first >= wanted.end) continue;
    if (pairs_in_last >= kPairsInTask) {
      tasks.emplace_back();
      pairs_in_last = 0;
    }
    tasks.back().push_back(box);
    pairs_in_last += pairs;
  }
  OrderedTotal total(values);
  TaskQueue queue(tasks.size(), team);
  queue.run([&] {
    NearSums sums(partition, kernel, weights);
    for (int64_t task; queue.next(task);) {
      Additions additions;
      for (int32_t box : tasks[task]) {
        sums.add(box, polynomials[partition.tree.boxes[box].level], queue, additions);
      }
      total.submit(task, std::move(additions));
    }
  });
}

}  // namespace magscale
