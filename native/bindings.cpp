// magscale._native. Callers allocate the outputs; every function checks shapes and frees the GIL.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <functional>
#include <optional>
#include <stdexcept>

#include "device_product.h"
#include "dispatch.h"
#include "far/far_product.h"
#include "gradient.h"
#include "matrices.h"
#include "product.h"
#include "truncation.h"
#include "vecchia.h"

namespace nb = nanobind;
using namespace nb::literals;
using namespace magscale;

namespace {

template <class T, int kAxes>
using Array = nb::ndarray<T, nb::ndim<kAxes>, nb::c_contig, nb::device::cpu>;
using Points = std::optional<Array<const double, 2>>;
using FreeGil = nb::call_guard<nb::gil_scoped_release>;
using Range = std::pair<int64_t, int64_t>;

void require(bool shapes_agree) {
  if (!shapes_agree) throw std::invalid_argument("the arrays' shapes do not agree");
}

template <class A>
int64_t length(const A& array, int axis = 0) {
  return static_cast<int64_t>(array.shape(axis));
}

Metric metric_named(const std::string& name) {
  const auto found = std::find(std::begin(kMetricNames), std::end(kMetricNames), name);
  if (found == std::end(kMetricNames)) throw std::invalid_argument("no native metric " + name);
  return static_cast<Metric>(found - std::begin(kMetricNames));
}

const Cloud& rows_of(const Cloud& cloud, const Cloud* targets) {
  require(!targets || (targets->dimension == cloud.dimension && targets->metric == cloud.metric));
  if (targets) {
    const EncodedView own = cloud.view().encoded, other = targets->view().encoded;
    require(own.encoding == other.encoding &&
            (own.encoding != Encoding::bits || own.width == other.width));
  }
  return targets ? *targets : cloud;
}

Share share_of(std::pair<int, int> share) {
  require(0 <= share.first && share.first < share.second);
  return {share.first, share.second};
}

Team interruptible(int threads) {
  return {std::max(threads, 1), [] {
            nb::gil_scoped_acquire gil;
            if (PyErr_CheckSignals() != 0) throw nb::python_error();
          }};
}

template <class Coefficients>
void require_factor(const Array<const int32_t, 2>& neighbours, const Coefficients& coefficients,
                    Range rows) {
  require(length(coefficients) == length(neighbours) && length(neighbours, 1) <= kMostNeighbours &&
          length(coefficients, 1) == length(neighbours, 1) + 1 && 0 <= rows.first &&
          rows.second <= length(neighbours));
}

// Without points, the distances come from the stored matrix.
FactorRows factor_rows(const Points& points, const std::string& metric, const Cloud* stored,
                       const Array<const int32_t, 2>& neighbours, Range rows) {
  FactorRows job{};
  job.n = length(neighbours);
  require(points ? length(*points) == job.n : stored && stored->dimension == 0);
  require((!stored || stored->n == job.n) && 0 <= rows.first && rows.second <= job.n);
  if (points) {
    job.points = points->data();
    job.dimension = length(*points, 1);
    job.metric = metric_named(metric);
  }
  job.neighbours = neighbours.data();
  job.count = length(neighbours, 1);
  job.begin = rows.first;
  job.end = rows.second;
  return job;
}

// One method for the CPU's cloud and a GPU's.
template <class Owner, class CloudOf, class Multiply>
void bind_multiply(nb::class_<Owner>& owner_class, CloudOf cloud_of, Multiply multiply) {
  owner_class.def(
      "multiply",
      [=](Owner& owner, const std::vector<double>& scales, const Array<const double, 3>& vectors,
          const Array<double, 4>& out, bool saturation, bool single, const Cloud* targets,
          const std::optional<Array<const double, 2>>& radii, int threads,
          std::pair<int, int> share, int64_t cache_limit, bool cache_exact) {
        const Cloud& cloud = std::invoke(cloud_of, owner);
        const Cloud& rows = rows_of(cloud, targets);
        const auto count = static_cast<int64_t>(scales.size());
        require(vectors.size() > 0 && length(vectors) == count && length(vectors, 2) == cloud.n);
        require(length(out) == count && (length(out, 1) == 1 || length(out, 1) == 2) &&
                length(out, 2) == length(vectors, 1) && length(out, 3) == rows.n);
        require(!radii || (length(*radii) == count && length(*radii, 1) == rows.tiles));
        const Product product{saturation ? Kernel::saturation : Kernel::similarity,
                              scales,
                              single,
                              static_cast<int>(length(vectors, 1)),
                              length(out, 1) == 2,
                              targets,
                              radii ? radii->data() : nullptr,
                              share_of(share),
                              cache_limit,
                              cache_exact};
        const ProductReport report = std::invoke(multiply, owner, product, vectors.data(),
                                                 out.data(), interruptible(threads));
        return std::pair(report.pairs, report.closest);
      },
      "scales"_a, "vectors"_a, "out"_a.noconvert(), "saturation"_a, "single"_a, "targets"_a.none(),
      "radii"_a.none(), "threads"_a, "share"_a, "cache_limit"_a = 0, "cache_exact"_a = false,
      FreeGil());
}

void bind_device(nb::module_& module) {
  nb::exception<DeviceError>(module, "DeviceError", PyExc_OSError);
  nb::class_<Device>(module, "Device")
      .def_prop_ro("name", &Device::name)
      .def_prop_ro("launches", &Device::launches);
  module.def("emulated_device", emulated_device, "backwards"_a = false, "fault"_a = 0.0);
  nb::class_<DeviceProduct> cloud_class(module, "DeviceCloud");
  cloud_class.def(nb::init<const Cloud&, std::shared_ptr<Device>>(), "cloud"_a, "device"_a,
                  nb::keep_alive<1, 2>(), FreeGil());
  bind_multiply(cloud_class, &DeviceProduct::cloud, &DeviceProduct::multiply);
}

void bind_product(nb::module_& module) {
  nb::class_<Cloud> cloud_class(module, "Cloud");
  cloud_class
      .def(
          "__init__",
          [](Cloud* self, const Array<const double, 2>& points, const std::string& metric) {
            require(points.size() > 0 && metric_named(metric) != Metric::jaccard);
            new (self)
                Cloud(points.data(), length(points), length(points, 1), metric_named(metric));
          },
          "points"_a, "metric"_a, FreeGil())
      .def_ro("tiles", &Cloud::tiles)
      .def_ro("tile_size", &Cloud::tile_size)
      .def(
          "__init__",
          [](Cloud* self, const Array<const double, 2>& matrix) {
            require(matrix.size() > 0);
            new (self) Cloud(matrix.data(), length(matrix));
          },
          "matrix"_a.noconvert(), nb::keep_alive<1, 2>())
      .def_static(
          "of_bits",
          [](const Array<const uint32_t, 2>& bits, const std::string& name) {
            require(bits.size() > 0);
            const Metric metric = metric_named(name);
            const int64_t n = length(bits);
            return new Cloud(EncodedRows(bits.data(), n, length(bits, 1), metric), n, metric);
          },
          "bits"_a, "metric"_a, FreeGil())
      .def_static(
          "of_sparse_rows",
          [](const Array<const int64_t, 1>& starts, const Array<const int32_t, 1>& columns,
             const Array<const double, 1>& values, int32_t width, const std::string& name) {
            const int64_t n = length(starts) - 1;
            require(n > 0 && width >= 0 && starts(n) == length(columns) &&
                    starts(n) == length(values));
            const Metric metric = metric_named(name);
            return new Cloud(
                EncodedRows(starts.data(), columns.data(), values.data(), n, width, metric), n,
                metric);
          },
          "starts"_a, "columns"_a, "values"_a, "width"_a, "metric"_a, FreeGil())
      .def_prop_ro("cache_bytes", [](const Cloud& cloud) { return cloud.cache.bytes(); })
      .def_prop_ro("cache_coverage", [](const Cloud& cloud) { return cloud.cache.coverage(); })
      .def(
          "measure",
          [](const Cloud& cloud, const Cloud* targets, const Array<double, 2>& out, int threads) {
            require(length(out) == rows_of(cloud, targets).n && length(out, 1) == cloud.n);
            measure_matrix(cloud, targets, out.data(), interruptible(threads));
          },
          "targets"_a.none(), "out"_a.noconvert(), "threads"_a, FreeGil())
      .def(
          "gradient_sums",
          [](const Cloud& cloud, const Array<const double, 2>& points,
             const Array<const double, 1>& weights, double scale, const Array<double, 2>& out,
             const Array<const double, 1>& radii, int threads, std::pair<int, int> share) {
            require(length(points) == cloud.n && length(points, 1) == cloud.dimension);
            require(length(out) == cloud.n && length(out, 1) == cloud.dimension);
            require(length(weights) == cloud.n && length(radii) == cloud.tiles);
            return gradient_sums(
                cloud, {points.data(), weights.data(), scale, radii.data(), share_of(share)},
                out.data(), interruptible(threads));
          },
          "points"_a, "weights"_a, "scale"_a, "out"_a.noconvert(), "radii"_a, "threads"_a,
          "share"_a, FreeGil())
      .def(
          "plan_truncation",
          [](const Cloud& cloud, double scale, const Array<const double, 1>& vector, double atol,
             const Cloud* targets, const Array<double, 1>& radii, int threads,
             std::pair<int, int> share) {
            const Cloud& rows = rows_of(cloud, targets);
            require(length(vector) == cloud.n && length(radii) == rows.tiles);
            const Truncation truncation = plan_truncation(rows, cloud, scale, vector.data(), atol,
                                                          interruptible(threads), share_of(share));
            std::copy(truncation.radii.begin(), truncation.radii.end(), radii.data());
            return truncation.bound;
          },
          "scale"_a, "vector"_a, "atol"_a, "targets"_a.none(), "radii"_a.noconvert(), "threads"_a,
          "share"_a = std::pair(0, 1), FreeGil());
  bind_multiply(cloud_class, [](const Cloud& cloud) -> const Cloud& { return cloud; }, multiply);

  module.def(
      "system_entries",
      [](const Array<const double, 2>& distances, double scale, double level,
         const Array<double, 2>& out, int threads) {
        require(out.size() == distances.size());
        system_entries(distances.data(), out.size(), scale, level, out.data(),
                       interruptible(threads));
      },
      "distances"_a, "scale"_a, "level"_a, "out"_a.noconvert(), "threads"_a, FreeGil());

  module.def(
      "spatial_order",
      [](const Array<const double, 2>& points, const Array<int64_t, 1>& out) {
        require(points.size() > 0 && length(out) == length(points));
        const auto order = spatial_order(points.data(), length(points), length(points, 1));
        std::copy(order.begin(), order.end(), out.data());
      },
      "points"_a, "out"_a.noconvert(), FreeGil());
}

// The fields of `Level` in operators/far_field/tree.py.
using Level = std::tuple<double, Array<const double, 1>, Array<const int64_t, 1>,
                         Array<const double, 4>, Array<const double, 1>, double>;

LevelKernels kernels_of(const BoxTree& tree, const std::vector<Level>& levels) {
  require(static_cast<int>(levels.size()) == tree.levels());
  LevelKernels kernels;
  for (const auto& [cost, coefficients, orders, series, polynomial, range] : levels) {
    require(length(orders) == length(coefficients) && length(series) == length(orders) &&
            length(series, 1) == kReach + 1 && length(series, 2) == kHighestOrder &&
            length(series, 3) == kHighestOrder);
    std::vector<Gaussian>& gaussians = kernels.gaussians.emplace_back();
    int highest = 0;
    for (int64_t k = 0; k < length(orders); ++k) {
      require(orders(k) <= kHighestOrder);
      const auto order = static_cast<int>(orders(k));
      if (order > 0) gaussians.push_back({coefficients(k), order, &series(k, 0, 0, 0)});
      highest = std::max(highest, order);
    }
    kernels.polynomials.push_back({polynomial.data(), static_cast<int>(length(polynomial)), range});
    kernels.needs.push_back({highest, cost});
  }
  return kernels;
}

void bind_far_field(nb::module_& module) {
  module.attr("HIGHEST_ORDER") = kHighestOrder;
  nb::class_<BoxTree>(module, "BoxTree")
      .def(
          "__init__",
          [](BoxTree* self, const Array<const double, 2>& sources, const Points& targets,
             double least_pairs) {
            const int64_t dimension = length(sources, 1);
            require(length(sources) > 0 && (dimension == 2 || dimension == 3) && least_pairs > 0);
            require(!targets || (length(*targets) > 0 && length(*targets, 1) == dimension));
            new (self) BoxTree(sources.data(), length(sources), targets ? targets->data() : nullptr,
                               targets ? length(*targets) : 0, dimension, least_pairs);
          },
          "sources"_a, "targets"_a.none(), "least_pairs"_a, FreeGil())
      .def_prop_ro("levels", &BoxTree::levels)
      .def("side", &BoxTree::side, "level"_a)
      .def("closest", &BoxTree::closest, FreeGil())
      .def(
          "masses",
          [](const BoxTree& tree, const Array<const double, 1>& vector) {
            require(vector.size() == tree.sources.rows.size());
            std::vector<std::pair<double, double>> masses;
            for (LevelMass mass : tree.masses(vector.data())) {
              masses.emplace_back(mass.box, mass.partners);
            }
            return masses;
          },
          "vector"_a, FreeGil())
      .def(
          "work",
          [](const BoxTree& tree, const std::vector<Level>& levels) {
            std::vector<std::vector<double>> counts;
            for (LevelWork work : Partition(tree, kernels_of(tree, levels).needs).work()) {
              counts.push_back({work.near_pairs, work.receivers, work.terms, work.point_terms});
            }
            return counts;
          },
          "levels"_a, FreeGil())
      .def(
          "multiply",
          [](const BoxTree& tree, const std::vector<Level>& levels, bool saturation, bool sphere,
             double scale, std::pair<double, double> factors, const Array<const double, 1>& vector,
             const Array<double, 1>& out, int threads, std::pair<int, int> share) {
            require(vector.size() == tree.sources.rows.size() &&
                    out.size() == tree.targets().rows.size());
            far_product(tree, {saturation, sphere, scale, factors.first, factors.second},
                        kernels_of(tree, levels), vector.data(), out.data(), interruptible(threads),
                        share_of(share));
          },
          "levels"_a, "saturation"_a, "sphere"_a, "scale"_a, "factors"_a, "vector"_a,
          "out"_a.noconvert(), "threads"_a, "share"_a, FreeGil());
}

void bind_vecchia(nb::module_& module) {
  module.def(
      "nearest_predecessors",
      [](const Array<const double, 2>& points, const std::string& metric,
         const Array<const int64_t, 1>& order, const Array<int32_t, 2>& out, int threads,
         std::pair<int, int> share) {
        require(out.size() > 0 && length(order) == length(points) && length(out) == length(points));
        nearest_predecessors(points.data(), length(points), length(points, 1), metric_named(metric),
                             order.data(), length(out, 1), out.data(), interruptible(threads),
                             share_of(share));
      },
      "points"_a, "metric"_a, "order"_a, "out"_a.noconvert(), "threads"_a, "share"_a, FreeGil());

  module.def(
      "scan_predecessors",
      [](const Cloud& cloud, const Array<const int64_t, 1>& order, const Array<int32_t, 2>& out,
         int threads) {
        require(out.size() > 0 && length(order) == cloud.n && length(out) == cloud.n);
        scan_predecessors(cloud, order.data(), length(out, 1), out.data(), interruptible(threads));
      },
      "cloud"_a, "order"_a, "out"_a.noconvert(), "threads"_a, FreeGil());

  module.def(
      "neighbourhood_distances",
      [](const Points& points, const std::string& metric, const Cloud* stored,
         const Array<const int32_t, 2>& neighbours, const Array<double, 2>& out, Range rows,
         int threads) {
        const FactorRows job = factor_rows(points, metric, stored, neighbours, rows);
        require(length(out) == job.n && length(out, 1) == member_pairs(job.count));
        neighbourhood_distances(job, stored, out.data(), interruptible(threads));
      },
      "points"_a.none(), "metric"_a, "stored"_a.none(), "neighbours"_a, "out"_a.noconvert(),
      "rows"_a, "threads"_a, FreeGil());

  module.def(
      "vecchia_factor",
      [](const Points& points, const std::string& metric, const Cloud* stored,
         const Array<const int32_t, 2>& neighbours, const Points& distances,
         const std::optional<Array<const float, 2>>& basis, double scale, double level,
         double trend, const Array<float, 2>& out, Range rows, int threads) {
        require_factor(neighbours, out, rows);
        FactorRows job = factor_rows(points, metric, stored, neighbours, rows);
        require(!basis || length(*basis) == job.n);
        require(!distances ||
                (length(*distances) == job.n && length(*distances, 1) == member_pairs(job.count)));
        job.scale = scale;
        job.level = level;
        job.trend = trend;
        job.coefficients = out.data();
        const FactorSources sources{stored, distances ? distances->data() : nullptr,
                                    basis ? basis->data() : nullptr, basis ? length(*basis, 1) : 0};
        vecchia_factor(job, sources, interruptible(threads));
      },
      "points"_a.none(), "metric"_a, "stored"_a.none(), "neighbours"_a, "distances"_a.none(),
      "basis"_a.none(), "scale"_a, "level"_a, "trend"_a, "out"_a.noconvert(), "rows"_a, "threads"_a,
      FreeGil());

  module.def(
      "vecchia_apply",
      [](const Array<const int32_t, 2>& neighbours, const Array<const float, 2>& coefficients,
         Range rows, const Array<const double, 2>& vectors, const Array<double, 2>& out,
         int threads) {
        require_factor(neighbours, coefficients, rows);
        const int64_t n = length(neighbours), count = length(vectors);
        require(length(out) == count && length(vectors, 1) == n && length(out, 1) == n);
        vecchia_apply(neighbours.data(), coefficients.data(), n, length(neighbours, 1), rows.first,
                      rows.second, static_cast<int>(count), vectors.data(), out.data(),
                      interruptible(threads));
      },
      "neighbours"_a, "coefficients"_a, "rows"_a, "vectors"_a, "out"_a.noconvert(), "threads"_a,
      FreeGil());

  module.def(
      "vecchia_diagonal",
      [](const Array<const int32_t, 2>& neighbours, const Array<const float, 2>& coefficients,
         Range rows, const Array<double, 1>& out) {
        require_factor(neighbours, coefficients, rows);
        require(length(out) == length(neighbours));
        vecchia_diagonal(neighbours.data(), coefficients.data(), length(neighbours),
                         length(neighbours, 1), rows.first, rows.second, out.data());
      },
      "neighbours"_a, "coefficients"_a, "rows"_a, "out"_a.noconvert(), FreeGil());
}

}  // namespace

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);  // a traceback that outlives the module may hold a Cloud
  module.def("instruction_sets", instruction_sets);
  module.def("instruction_set", [] { return simd_kernels().name; });
  bind_product(module);
  bind_device(module);
  bind_far_field(module);
  bind_vecchia(module);
}
