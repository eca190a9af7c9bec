#include "far_product.h"

#include "near_field.h"

namespace magscale {

void far_product(const BoxTree& tree, const RadialKernel& kernel, const LevelKernels& levels,
                 const double* input, double* output, const Team& team, Share share) {
  const Partition partition(tree, levels.needs);
  std::vector<double> weights(tree.sources.rows.size()), values(tree.targets().rows.size());
  for (size_t i = 0; i < weights.size(); ++i) weights[i] = input[tree.sources.rows[i]];
  const auto count = static_cast<int64_t>(values.size());
  const Run wanted{count * share.part / share.parts, count * (share.part + 1) / share.parts};

  Expansions expansions(partition, weights.data(), team);
  transfer(partition, levels.gaussians, wanted, expansions, team);
  expansions.evaluate(wanted, values.data(), team);
  add_near_field(partition, kernel, levels.polynomials, weights.data(), wanted, values.data(),
                 team);
  for (int64_t i = 0; i < count; ++i) output[tree.targets().rows[i]] = values[i];
}

}  // namespace magscale
