// Rows of the sparse inverse Cholesky factor. Each lane solves its own point's small system.
#pragma once

#include "arcs.h"
#include "exponential.h"

namespace magscale {
namespace {

constexpr int64_t kFactorSize = kMostNeighbours + 1;
constexpr int64_t kFactorAxes = 16;

struct FactorScratch {
  V64 matrix[kFactorSize * (kFactorSize + 1) / 2];  // the lower triangle, row by row
  V64 coordinates[kFactorSize][kFactorAxes];
  V64 inverse_pivots[kFactorSize], solution[kFactorSize];
  V64 present[kFactorSize];
  int64_t members[kFactorSize][kLanes<double>];

  V64* row(int64_t i) { return matrix + i * (i + 1) / 2; }
};

// Fills the matrix with the distances among each point's members: its neighbours and itself.
template <class M>
void measure_members(const FactorRows& job, FactorScratch& scratch) {
  const int64_t size = job.count + 1;
  __builtin_memset(scratch.matrix, 0, size * (size + 1) / 2 * sizeof(V64));
  for (int64_t first = 0; first < job.dimension; first += kFactorAxes) {
    const int64_t axes = lesser(kFactorAxes, job.dimension - first);
    for (int64_t i = 0; i < size; ++i) {
      for (int64_t k = 0; k < axes; ++k) {
        V64 gathered;
        MAGSCALE_UNROLL
        for (int lane = 0; lane < kLanes<double>; ++lane) {
          gathered[lane] = job.points[scratch.members[i][lane] * job.dimension + first + k];
        }
        scratch.coordinates[i][k] = gathered;
      }
    }
    // Four columns at a time. Any that overshoot the diagonal are measured and not kept.
    for (int64_t i = 1; i < size; ++i) {
      for (int64_t j = 0; j < i; j += 4) {
        V64 sums[4] = {};
        for (int64_t k = 0; k < axes; ++k) {
          MAGSCALE_UNROLL
          for (int c = 0; c < 4; ++c) {
            const V64 difference = scratch.coordinates[i][k] - scratch.coordinates[j + c][k];
            sums[c] += M::template term<VectorMath>(difference);
          }
        }
        MAGSCALE_UNROLL
        for (int c = 0; c < 4; ++c) {
          if (j + c < i) scratch.row(i)[j + c] += sums[c];
        }
      }
    }
  }
  for (int64_t k = 0; k < size * (size + 1) / 2; ++k) {
    scratch.matrix[k] = M::template distance<VectorMath>(scratch.matrix[k]);
    if (job.metric == Metric::great_circle) scratch.matrix[k] = rough_arc(scratch.matrix[k]);
  }
}

// Each lane's point, counted from the job's first.
MAGSCALE_INLINE int64_t lane_point(const FactorRows& job, const FactorScratch& scratch, int lane) {
  return scratch.members[job.count][lane] - job.begin;
}

void read_members(const FactorRows& job, FactorScratch& scratch) {
  for (int lane = 0; lane < kLanes<double>; ++lane) {
    const double* source =
        job.distances + lane_point(job, scratch, lane) * (job.count * (job.count + 1) / 2);
    for (int64_t i = 1; i <= job.count; ++i) {
      auto* target = reinterpret_cast<double*>(scratch.row(i)) + lane;
      for (int64_t j = 0; j < i; ++j) target[j * kLanes<double>] = *source++;
    }
  }
}

void subtract_explained(const FactorRows& job, double diagonal, FactorScratch& scratch) {
  const int64_t entries = (job.count + 1) * (job.count + 2) / 2;
  for (int lane = 0; lane < kLanes<double>; ++lane) {
    const double* source = job.explained + lane_point(job, scratch, lane) * entries;
    auto* target = reinterpret_cast<double*>(scratch.matrix) + lane;
    for (int64_t k = 0; k < entries; ++k) target[k * kLanes<double>] -= diagonal * source[k];
  }
}

// The variance of the trend's slope: `trend` times what the kernel itself gives to a slope across
// the neighbourhood.
V64 slope_variance(const FactorRows& job, const V64* distances) {
  V64 radius = splat(1e-150), similarity, derivative;
  for (int64_t j = 0; j < job.count; ++j) radius = greater(radius, distances[j]);
  Exponential<double, Kernel::similarity>(job.scale).evaluate(radius, similarity, derivative);
  return job.trend * (job.level > 0 ? 1 : job.scale) * similarity / radius;
}

// A trend adds a multiple of the inner products of the members, as seen from the point itself.
template <Kernel kKernel>
void apply_kernel(const FactorRows& job, FactorScratch& scratch) {
  const Exponential<double, kKernel> kernel(job.scale);
  const V64* own = scratch.row(job.count);
  const V64 half_variance = job.trend > 0 ? slope_variance(job, own) / 2 : V64{};
  V64 squares[kFactorSize];
  for (int64_t j = 0; j < job.count; ++j) squares[j] = own[j] * own[j];
  squares[job.count] = V64{};
  for (int64_t i = 0; i <= job.count; ++i) {
    V64* row = scratch.row(i);
    for (int64_t j = 0; j < i; ++j) {
      V64 value, derivative;
      kernel.evaluate(row[j], value, derivative);
      row[j] = (kKernel == Kernel::similarity ? value : job.level - value) +
               half_variance * (squares[i] + squares[j] - row[j] * row[j]);
    }
    row[i] = (kKernel == Kernel::similarity ? 1 : job.level) + 2 * half_variance * squares[i];
  }
}

// Cholesky in place. A neighbour that is absent, or that rounding cannot tell from the earlier
// ones, gets a zero inverse pivot and drops out. If that happens to the point itself, it gets a
// moderate pivot. The true one is unknown, and a tiny one would amplify rounding errors in every CG
// step.
void factorise(int64_t size, double diagonal, FactorScratch& scratch) {
  const V64 least_pivot = splat(diagonal * 1e-14), mild_pivot = splat(diagonal * 1e-4);
  for (int64_t j = 0; j < size; ++j) {
    const V64* top = scratch.row(j);
    V64 pivot = top[j];
    for (int64_t k = 0; k < j; ++k) pivot -= top[k] * top[k];
    const auto sound = pivot > least_pivot;
    V64 inverse = scratch.present[j] / root(sound ? pivot : mild_pivot);
    if (j + 1 < size) inverse = sound ? inverse : V64{};
    scratch.inverse_pivots[j] = inverse;
    int64_t i = j + 1;
    for (; i + 4 <= size; i += 4) {
      V64 *rows[4], sums[4];
      MAGSCALE_UNROLL
      for (int r = 0; r < 4; ++r) sums[r] = (rows[r] = scratch.row(i + r))[j];
      for (int64_t k = 0; k < j; ++k) {
        MAGSCALE_UNROLL
        for (int r = 0; r < 4; ++r) sums[r] -= rows[r][k] * top[k];
      }
      MAGSCALE_UNROLL
      for (int r = 0; r < 4; ++r) rows[r][j] = sums[r] * inverse;
    }
    for (; i < size; ++i) {
      V64* row = scratch.row(i);
      V64 sum = row[j];
      for (int64_t k = 0; k < j; ++k) sum -= row[k] * top[k];
      row[j] = sum * inverse;
    }
  }
}

void factor_rows(const FactorRows& job, void* memory) {
  auto& scratch = *static_cast<FactorScratch*>(memory);
  const int64_t size = job.count + 1;
  for (int64_t first = job.begin; first < job.end; first += kLanes<double>) {
    for (int lane = 0; lane < kLanes<double>; ++lane) {
      const int64_t point = lesser(first + lane, job.end - 1);
      for (int64_t i = 0; i < size; ++i) {
        const int64_t member = i < job.count ? job.neighbours[point * job.count + i] : point;
        scratch.members[i][lane] = member;
        scratch.present[i][lane] = i == job.count || member != point;
      }
    }
    if (job.distances) {
      read_members(job, scratch);
    } else {
      with_metric(job.metric,
                  [&](auto metric) { measure_members<decltype(metric)>(job, scratch); });
    }
    (job.level > 0 ? apply_kernel<Kernel::saturation> : apply_kernel<Kernel::similarity>)(job,
                                                                                          scratch);
    const double diagonal = job.level > 0 ? job.level : 1;
    if (job.explained) subtract_explained(job, diagonal, scratch);
    factorise(size, diagonal, scratch);

    // The last row of the inverse of the factor, by back substitution.
    for (int64_t i = 0; i < size; ++i) scratch.solution[i] = splat<double>(i == job.count);
    for (int64_t i = job.count; i >= 0; --i) {
      const V64 value = scratch.solution[i] *= scratch.inverse_pivots[i];
      const V64* row = scratch.row(i);
      for (int64_t j = 0; j < i; ++j) scratch.solution[j] -= row[j] * value;
    }
    for (int lane = 0; lane < kLanes<double> && first + lane < job.end; ++lane) {
      for (int64_t i = 0; i < size; ++i) {
        job.coefficients[(first + lane) * size + i] = float(scratch.solution[i][lane]);
      }
    }
  }
}

}  // namespace
}  // namespace magscale
