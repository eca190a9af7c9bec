// The GPU kernel. nvcc compiles it for the device, and the C++ compiler for the emulated one.
//
// A thread block owns 48 rows and walks over strips of 48 columns, which it stages in shared
// memory. Each thread keeps 3 x 6 distances in registers. Unlike the CPU, it computes both
// triangles: no two blocks then add to one sum, so it needs no atomics and repeats to the bit.
//
// The code is a series of phases. `block.each_thread(f)` calls f on every thread with that thread's
// registers, and then waits for all of them.
#pragma once

#include <cmath>

#include "device.h"

#ifdef __CUDACC__
#define MAGSCALE_DEVICE __device__ __forceinline__
#define MAGSCALE_UNROLLED _Pragma("unroll")
#define MAGSCALE_ROLLED _Pragma("unroll 1")
#else
#define MAGSCALE_DEVICE inline
#define MAGSCALE_UNROLLED
#define MAGSCALE_ROLLED
#endif

namespace magscale::gpu {

constexpr int kSide = kBlock;
constexpr int kRowLanes = 16, kColumnLanes = 8, kThreads = kRowLanes * kColumnLanes;
constexpr int kOwnRows = kSide / kRowLanes, kOwnColumns = kSide / kColumnLanes;
constexpr int kAxes = 16;    // staged at a time
constexpr int kOutputs = 4;  // two vectors, then their derivatives
static_assert(kSide % kRowLanes == 0 && kSide % kColumnLanes == 0 && kSide <= kThreads);

// The `Math` of metrics.h.
struct DeviceMath {
  template <class T>
  MAGSCALE_FORMULA T abs(T x) {
    return std::fabs(x);
  }
  template <class T>
  MAGSCALE_FORMULA T sqrt(T x) {
    return std::sqrt(x);
  }
};

template <class T>
struct Shared {
  T rows[kAxes][kSide], columns[kAxes][kSide];
  T values[2][kSide];
  double sums[kOutputs][kColumnLanes][kSide];
  double closest[kThreads];
};

template <class T>
struct Registers {
  T spans[kOwnRows][kOwnColumns];  // the metric's sums over the axes
  T sums[kOwnRows][kOutputs], carries[kOwnRows][kOutputs];
  T retake_below[kOwnRows];  // a span up to this has lost too many digits, and is taken again
  T closest;
  double closest_retaken;
};

template <class T>
MAGSCALE_DEVICE void evaluate(Kernel kernel, T scale, T distance, T& value, T& derivative) {
  const T x = scale * distance;
  if (kernel == Kernel::similarity) {
    value = std::exp(-x);
    derivative = -distance * value;
    return;
  }
  const T loss = -std::expm1(-x);
  value = x > T(1e-20) ? loss / scale : distance;
  if (x > T(sizeof(T) == sizeof(float) ? 0.25 : 0.02)) {
    derivative = (distance * (1 - loss) - value) / scale;
  } else {  // where that form cancels
    const T tail = T(1. / 30) + x * (T(-1. / 144) + x * T(1. / 840));
    derivative = distance * distance * (T(-0.5) + x * (T(1. / 3) + x * (T(-0.125) + x * tail)));
  }
}

template <class T, class M>
class BlockProduct {
 public:
  // `index` counts from the first block of the first tile of the launch's share.
  MAGSCALE_DEVICE BlockProduct(const Launch& launch, int64_t index, Shared<T>& shared)
      : launch_(launch), shared_(shared), index_(index) {
    const int64_t blocks_in_tile = launch.rows.tile_size / kSide;
    slot_ = index / blocks_in_tile;
    const int64_t tile = launch.first_tile + slot_ * launch.tile_step;
    row_strip_ = tile * blocks_in_tile + index % blocks_in_tile;
    origin_ = launch.rows.origins + tile * launch.rows.dimension;
  }

  template <class Block>
  MAGSCALE_DEVICE void run(Block& block) const {
    const int64_t dimension = launch_.columns.dimension;
    block.each_thread([&](int thread, Registers<T>& own) { begin(thread, own); });
    bool rows_staged = false;
    for (int64_t r = launch_.run_starts[slot_]; r < launch_.run_starts[slot_ + 1]; ++r) {
      const StripRange run = launch_.runs[r];
      for (int64_t strip = run.first; strip < run.end; ++strip) {
        for (int64_t first = 0; first < dimension; first += kAxes) {
          const int axes = dimension - first < kAxes ? int(dimension - first) : kAxes;
          block.each_thread([&](int thread, Registers<T>&) {
            if (!rows_staged) {
              stage_points(thread, launch_.rows, row_strip_, first, axes, shared_.rows);
            }
            stage_points(thread, launch_.columns, strip, first, axes, shared_.columns);
            if (first == 0) stage_values(thread, strip);
          });
          block.each_thread([&](int thread, Registers<T>& own) {
            add_axes(thread, axes, own);
            if (first + axes == dimension) add_strip(thread, strip, own);
          });
        }
        rows_staged = dimension <= kAxes;
      }
    }
    block.each_thread([&](int thread, Registers<T>& own) { hand_in(thread, own); });
    block.each_thread([&](int thread, Registers<T>&) { write_out(thread); });
  }

 private:
  static constexpr bool kSingle = sizeof(T) == sizeof(float);

  static MAGSCALE_DEVICE int row_of(int thread, int r) {
    return thread % kRowLanes + r * kRowLanes;
  }
  static MAGSCALE_DEVICE int column_of(int thread, int c) {
    return thread / kRowLanes + c * kColumnLanes;
  }
  template <class U>
  static MAGSCALE_DEVICE U span_of(U difference) {
    return M::template term<DeviceMath>(difference);
  }
  template <class U>
  static MAGSCALE_DEVICE U distance_of(U span) {
    return M::template distance<DeviceMath>(span);
  }

  static MAGSCALE_DEVICE double coordinate(const TileView& view, int64_t strip, int point,
                                           int64_t axis) {
    return view.blocks[(strip * view.dimension + axis) * kSide + point];
  }

  // float32 works from the origin of the rows' tile. float64 needs none, and loses nothing.
  MAGSCALE_DEVICE T local(const TileView& view, int64_t strip, int point, int64_t axis) const {
    const double value = coordinate(view, strip, point, axis);
    return T(kSingle ? value - origin_[axis] : value);
  }

  MAGSCALE_DEVICE bool wanted(int output) const {
    return output % 2 < launch_.vectors && (output < 2 || launch_.derivatives);
  }

  MAGSCALE_DEVICE void begin(int thread, Registers<T>& own) const {
    own = {};
    own.closest = INFINITY;
    own.closest_retaken = INFINITY;
    if constexpr (kSingle) {
      MAGSCALE_UNROLLED
      for (int r = 0; r < kOwnRows; ++r) {
        own.retake_below[r] = 1e-30f;
        MAGSCALE_ROLLED
        for (int64_t axis = 0; axis < launch_.columns.dimension; ++axis) {
          own.retake_below[r] +=
              span_of(local(launch_.rows, row_strip_, row_of(thread, r), axis) / 8);
        }
      }
    }
  }

  MAGSCALE_DEVICE void stage_points(int thread, const TileView& view, int64_t strip, int64_t first,
                                    int axes, T (*target)[kSide]) const {
    for (int i = thread; i < axes * kSide; i += kThreads) {
      target[i / kSide][i % kSide] = local(view, strip, i % kSide, first + i / kSide);
    }
  }

  // The cloud fills its last tile with copies of its last point, and those get a value of 0.
  MAGSCALE_DEVICE void stage_values(int thread, int64_t strip) const {
    if (thread >= kSide) return;
    const int64_t n = launch_.columns.n, column = strip * kSide + thread;
    MAGSCALE_UNROLLED
    for (int v = 0; v < 2; ++v) {
      const bool present = v < launch_.vectors && column < n;
      shared_.values[v][thread] = present ? T(launch_.input[v * n + column] / launch_.units[v]) : 0;
    }
  }

  MAGSCALE_DEVICE void add_axes(int thread, int axes, Registers<T>& own) const {
    for (int axis = 0; axis < axes; ++axis) {
      MAGSCALE_UNROLLED
      for (int r = 0; r < kOwnRows; ++r) {
        const T x = shared_.rows[axis][row_of(thread, r)];
        MAGSCALE_UNROLLED
        for (int c = 0; c < kOwnColumns; ++c) {
          own.spans[r][c] += span_of(x - shared_.columns[axis][column_of(thread, c)]);
        }
      }
    }
  }

  MAGSCALE_DEVICE double exact_distance(int row, int64_t strip, int column) const {
    double span = 0;
    MAGSCALE_ROLLED
    for (int64_t axis = 0; axis < launch_.columns.dimension; ++axis) {
      span += span_of(coordinate(launch_.rows, row_strip_, row, axis) -
                      coordinate(launch_.columns, strip, column, axis));
    }
    return distance_of(span);
  }

  // Turns the spans into kernel values, adds their products to the sums, and clears them.
  MAGSCALE_DEVICE void add_strip(int thread, int64_t strip, Registers<T>& own) const {
    const T scale = T(launch_.scale);
    MAGSCALE_UNROLLED
    for (int r = 0; r < kOwnRows; ++r) {
      T terms[kOutputs] = {};
      MAGSCALE_UNROLLED
      for (int c = 0; c < kOwnColumns; ++c) {
        const int column = column_of(thread, c);
        T distance = distance_of(own.spans[r][c]);
        if (kSingle && own.spans[r][c] <= own.retake_below[r]) {
          const double exact = exact_distance(row_of(thread, r), strip, column);
          if (exact > 0 && exact < own.closest_retaken) own.closest_retaken = exact;
          distance = T(exact);
        } else if (distance > 0 && distance < own.closest) {
          own.closest = distance;
        }
        own.spans[r][c] = 0;
        T value, derivative;
        evaluate(launch_.kernel, scale, distance, value, derivative);
        MAGSCALE_UNROLLED
        for (int o = 0; o < kOutputs; ++o) {
          terms[o] += (o < 2 ? value : derivative) * shared_.values[o % 2][column];
        }
      }
      // Kahan's sum keeps long rows accurate without float64, which many GPUs do slowly.
      MAGSCALE_UNROLLED
      for (int o = 0; o < kOutputs; ++o) {
        const T term = terms[o] - own.carries[r][o], sum = own.sums[r][o] + term;
        own.carries[r][o] = (sum - own.sums[r][o]) - term;
        own.sums[r][o] = sum;
      }
    }
  }

  MAGSCALE_DEVICE void hand_in(int thread, const Registers<T>& own) const {
    MAGSCALE_UNROLLED
    for (int r = 0; r < kOwnRows; ++r) {
      MAGSCALE_UNROLLED
      for (int o = 0; o < kOutputs; ++o) {
        shared_.sums[o][thread / kRowLanes][row_of(thread, r)] =
            double(own.sums[r][o]) - double(own.carries[r][o]);
      }
    }
    shared_.closest[thread] = std::fmin(double(own.closest), own.closest_retaken);
  }

  MAGSCALE_DEVICE void write_out(int thread) const {
    if (thread == 0) {
      double closest = INFINITY;
      for (int other = 0; other < kThreads; ++other) {
        closest = std::fmin(closest, shared_.closest[other]);
      }
      launch_.closest[index_] = closest;
    }
    const int64_t n = launch_.rows.n, row = row_strip_ * kSide + thread;
    if (thread >= kSide || row >= n) return;
    MAGSCALE_UNROLLED
    for (int o = 0; o < kOutputs; ++o) {
      if (!wanted(o)) continue;
      double sum = 0;
      for (int lane = 0; lane < kColumnLanes; ++lane) sum += shared_.sums[o][lane][thread];
      launch_.output[(o / 2 * launch_.vectors + o % 2) * n + row] = sum * launch_.units[o % 2];
    }
  }

  const Launch& launch_;
  Shared<T>& shared_;
  int64_t index_, slot_, row_strip_;
  const double* origin_;
};

// Calls `Runner<T, metric>::run(launch)` with the launch's precision and metric.
template <template <class, class> class Runner>
void dispatch(const Launch& launch) {
  with_metric(launch.columns.metric, [&](auto metric) {
    using M = decltype(metric);
    (launch.single ? Runner<float, M>::run : Runner<double, M>::run)(launch);
  });
}

}  // namespace magscale::gpu
