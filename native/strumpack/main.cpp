// Rank 0 reads, prints and writes. Every rank holds all the points and takes part in each solve.
#include <omp.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <iostream>

#include "report.h"

namespace magscale::hss {
namespace {

// Ranks beyond one for this many points stay idle: STRUMPACK cannot give a rank nothing.
constexpr int64_t kLeastPointsPerRank = 32;

Table shared_points(const Options& options, const strumpack::MPIComm& world) {
  Table table;
  if (world.is_root()) {
    table = read_points(options.input);
    if (!options.output.empty()) check_output(options.output, options.input);
  }
  MPI_Bcast(&table.rows, 1, MPI_INT64_T, 0, world.comm());
  MPI_Bcast(&table.columns, 1, MPI_INT64_T, 0, world.comm());
  table.values.resize(table.rows * table.columns);
  MPI_Bcast(table.values.data(), table.values.size(), MPI_DOUBLE, 0, world.comm());
  return table;
}

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

// Linux's ru_maxrss starts from the parent's size; VmHWM starts afresh.
double peak_bytes() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.rfind("VmHWM:", 0) == 0) return 1024 * std::stod(line.substr(6));
  }
  rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;  // bytes, on macOS
}

void solve(const Options& options, const strumpack::MPIComm& world) {
  if (options.ranks && options.ranks != world.size()) {
    throw InputError("Expected " + std::to_string(options.ranks) + " ranks, but MPI joined " +
                     std::to_string(world.size()) +
                     ". The launcher must match this build's MPI and pass on its environment.");
  }
  const Table table = shared_points(options, world);
  const Stopwatch watch;
  const double cpu_before = cpu_seconds();
  Points points(table, options.leaf_size);
  Run run{};
  run.rows = table.rows;
  run.cluster_seconds = watch.seconds();
  run.threads = omp_get_max_threads();
  run.ranks = std::clamp<int64_t>(points.n() / kLeastPointsPerRank, 1, world.size());
  const strumpack::MPIComm ranks = world.sub(0, run.ranks);
  if (ranks.is_null()) return;

  Evaluator evaluator(points, options, ranks.comm());
  auto record = [&](const Evaluation& at, Bracket bracket) {
    run.trace.push_back({at.scale / points.unit, at.min_weight, at.magnitude, at.residual,
                         bracket.lower / points.unit, bracket.upper / points.unit,
                         watch.seconds()});
    if (ranks.is_root()) std::cerr << progress_line(run.trace.back());
  };
  const double resolution = options.exact ? 1e-13 : options.rel_tol;
  const Evaluation cutoff = find_cutoff(points, evaluator, resolution, ranks.comm(), record);

  run.seconds = watch.seconds();
  run.cpu_seconds = ranks.all_reduce(cpu_seconds() - cpu_before, MPI_SUM);
  run.peak_bytes = ranks.all_reduce(peak_bytes(), MPI_SUM);
  if (!ranks.is_root()) return;
  if (!options.output.empty()) write_vector(options.output, points.by_row(cutoff.weights));
  const std::string report = json_report(options, points, evaluator, cutoff, run);
  if (std::puts(report.c_str()) == EOF || std::fflush(stdout) != 0) {
    throw std::runtime_error("Cannot write the report to stdout.");
  }
}

// Other ranks may be waiting for this one, so only an abort ends them.
int fail(const std::string& message, int code) {
  int rank = 0, size = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  const std::string where = size > 1 ? " (rank " + std::to_string(rank) + ")" : "";
  std::cerr << "magscale-strumpack" + where + ": " + message + "\n";
  if (size > 1) MPI_Abort(MPI_COMM_WORLD, code);
  return code;
}

int run_command(const std::vector<std::string>& arguments) {
  const strumpack::MPIComm world;
  try {
    const Options options = parse_options(arguments);
    if (!options.help) {
      solve(options, world);
    } else if (world.is_root()) {
      std::fputs(kUsage, stdout);
    }
    return 0;
  } catch (const InputError& error) {
    return fail(error.what(), 2);
  } catch (const std::bad_alloc&) {
    return fail("Out of memory. Use more nodes, or raise --rel-tol.", 1);
  } catch (const std::exception& error) {
    return fail(error.what(), 1);
  }
}

}  // namespace
}  // namespace magscale::hss

int main(int argc, char** argv) {
  int threading = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
  std::cout.rdbuf(std::cerr.rdbuf());  // STRUMPACK's warnings would spoil the JSON
  const int code = magscale::hss::run_command({argv + 1, argv + argc});
  MPI_Finalize();
  return code;
}
