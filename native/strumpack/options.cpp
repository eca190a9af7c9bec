#include "options.h"

#include <cmath>
#include <cstdlib>

#include "common.h"

namespace magscale::hss {

const char* const kUsage =
    R"(Usage: [mpirun -n N] magscale-strumpack POINTS.npy [OPTIONS]

Finds the cutoff of Euclidean points (float64, a row each) with STRUMPACK's HSS matrices.
Prints one JSON object on stdout, and a line for each trial scale on stderr.

  -o, --output FILE   write the weights there as npy, in the order of the input
  --mode hss|exact    hss (default) solves with the compressed matrix, as the paper does;
                      exact uses it to precondition GMRES on the exact product
  --tol X             the residual that exact mode must reach (1e-10)
  --rel-tol X         the tolerance of the compression (1e-6 for hss, 1e-2 for exact)
  --leaf-size N       the largest block that is not compressed (512)
  --device cpu|cuda   where the exact product runs (cpu)
  --ranks N           fail unless MPI joined exactly N ranks

OMP_NUM_THREADS sets the threads of each rank.
Exit codes: 0 done, 2 bad input or usage, 1 anything else.
)";

namespace {

double number(const std::string& text) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  return text.empty() || *end ? NAN : value;
}

double tolerance(const std::string& flag, const std::string& text) {
  const double value = number(text);
  if (value > 0 && value < 1) return value;
  throw InputError(flag + " takes a number between 0 and 1, not '" + text + "'.");
}

int count(const std::string& flag, const std::string& text, int least) {
  const double value = number(text);
  if (value >= least && value <= 1e9 && value == std::floor(value)) return static_cast<int>(value);
  throw InputError(flag + " takes a whole number from " + std::to_string(least) + " up, not '" +
                   text + "'.");
}

bool is_second(const std::string& flag, const std::string& text, const std::string& first,
               const std::string& second) {
  if (text == first || text == second) return text == second;
  throw InputError(flag + " takes " + first + " or " + second + ", not '" + text + "'.");
}

}  // namespace

Options parse_options(const std::vector<std::string>& arguments) {
  Options options;
  for (auto word = arguments.begin(); word != arguments.end(); ++word) {
    const bool is_flag = word->size() > 1 && word->front() == '-';
    const size_t equals = is_flag ? word->find('=') : std::string::npos;
    const std::string flag = word->substr(0, equals);
    auto value = [&] {
      if (equals != std::string::npos) return word->substr(equals + 1);
      if (++word == arguments.end()) throw InputError(flag + " needs a value.");
      return *word;
    };
    if (flag == "-h" || flag == "--help") {
      options.help = true;
    } else if (flag == "-o" || flag == "--output") {
      options.output = value();
    } else if (flag == "--mode") {
      options.exact = is_second(flag, value(), "hss", "exact");
    } else if (flag == "--device") {
      options.cuda = is_second(flag, value(), "cpu", "cuda");
    } else if (flag == "--tol") {
      options.tol = tolerance(flag, value());
    } else if (flag == "--rel-tol") {
      options.rel_tol = tolerance(flag, value());
    } else if (flag == "--leaf-size") {
      options.leaf_size = count(flag, value(), 16);
    } else if (flag == "--ranks") {
      options.ranks = count(flag, value(), 1);
    } else if (is_flag || !options.input.empty()) {
      throw InputError("Unexpected argument '" + *word + "'. See --help.");
    } else {
      options.input = *word;
    }
  }
  if (options.input.empty() && !options.help) throw InputError("Name the points. See --help.");
  if (options.rel_tol == 0) options.rel_tol = options.exact ? 1e-2 : 1e-6;
  return options;
}

}  // namespace magscale::hss
