#include "vecchia.h"

#include <algorithm>

#include "dispatch.h"

namespace magscale {
namespace {

typedef double Pair __attribute__((vector_size(16)));

// One pass serves both U and U', since a row's product is all that its column needs.
template <class Value>
void apply_rows(const int32_t* neighbours, const float* coefficients, int64_t count, int64_t begin,
                int64_t end, const Value* input, Value* output) {
  for (int64_t i = begin; i < end; ++i) {
    const int32_t* near = neighbours + i * count;
    const float* row = coefficients + i * (count + 1);
    Value sum = double{row[count]} * input[i], other_sum{};
    int64_t k = 0;
    for (; k + 1 < count; k += 2) {
      sum += double{row[k]} * input[near[k]];
      other_sum += double{row[k + 1]} * input[near[k + 1]];
    }
    if (k < count) sum += double{row[k]} * input[near[k]];
    sum += other_sum;
    for (k = 0; k < count; ++k) output[near[k]] += double{row[k]} * sum;
    output[i] += double{row[count]} * sum;
  }
}

}  // namespace

void vecchia_factor(const FactorRows& rows, const Team& team) {
  constexpr int64_t kRowsInTask = 256;
  const SimdKernels& simd = simd_kernels();
  TaskQueue queue((rows.end - rows.begin + kRowsInTask - 1) / kRowsInTask, team);
  queue.run([&] {
    Scratch scratch(simd, 0);
    for (int64_t task; queue.next(task);) {
      FactorRows some = rows;
      some.begin = rows.begin + task * kRowsInTask;
      some.end = std::min(some.begin + kRowsInTask, rows.end);
      simd.factor(some, scratch.data());
    }
  });
}

void vecchia_apply(const int32_t* neighbours, const float* coefficients, int64_t n, int64_t count,
                   int64_t begin, int64_t end, int vectors, const double* input, double* output) {
  for (; vectors >= 2; vectors -= 2, input += 2 * n, output += 2 * n) {
    std::vector<Pair> paired(n), sums(n, Pair{});
    for (int64_t i = 0; i < n; ++i) paired[i] = Pair{input[i], input[n + i]};
    apply_rows(neighbours, coefficients, count, begin, end, paired.data(), sums.data());
    for (int64_t i = 0; i < n; ++i) {
      output[i] = sums[i][0];
      output[n + i] = sums[i][1];
    }
  }
  if (vectors == 1) {
    std::fill_n(output, n, 0.0);
    apply_rows(neighbours, coefficients, count, begin, end, input, output);
  }
}

void vecchia_diagonal(const int32_t* neighbours, const float* coefficients, int64_t n,
                      int64_t count, int64_t begin, int64_t end, double* output) {
  std::fill_n(output, n, 0.0);
  for (int64_t i = begin; i < end; ++i) {
    for (int64_t k = 0; k <= count; ++k) {
      const double coefficient = coefficients[i * (count + 1) + k];
      output[k < count ? neighbours[i * count + k] : i] += coefficient * coefficient;
    }
  }
}

}  // namespace magscale
