#include "report.h"

#include <StrumpackConfig.hpp>
#include <cstdio>

namespace magscale::hss {
namespace {

constexpr int kFormatVersion = 1;

// Keys and texts are this file's own, so nothing needs escaping.
class JsonObject {
 public:
  JsonObject& raw(const std::string& key, const std::string& json) {
    members_ += (members_.empty() ? "\"" : ", \"") + key + "\": " + json;
    return *this;
  }
  JsonObject& text(const std::string& key, const std::string& value) {
    return raw(key, '"' + value + '"');
  }
  JsonObject& number(const std::string& key, double value) {
    char digits[32];
    std::snprintf(digits, sizeof digits, "%.17g", value);
    return raw(key, std::isfinite(value) ? digits : "null");
  }
  std::string str() const { return "{" + members_ + "}"; }

 private:
  std::string members_;
};

std::string json_trace(const std::vector<Step>& trace) {
  std::string steps;
  for (const Step& step : trace) {
    steps += (steps.empty() ? "" : ", ") + JsonObject()
                                               .number("scale", step.scale)
                                               .number("min_weight", step.min_weight)
                                               .number("magnitude", step.magnitude)
                                               .number("residual", step.residual)
                                               .number("lower", step.lower)
                                               .number("upper", step.upper)
                                               .number("seconds", step.seconds)
                                               .str();
  }
  return "[" + steps + "]";
}

std::string strumpack_version() {
  return std::to_string(STRUMPACK_VERSION_MAJOR) + "." + std::to_string(STRUMPACK_VERSION_MINOR) +
         "." + std::to_string(STRUMPACK_VERSION_PATCH);
}

}  // namespace

std::string progress_line(const Step& step) {
  char line[160];
  std::snprintf(line, sizeof line, "scale %.12g  min weight %.3g  residual %.3g  after %.2f s\n",
                step.scale, step.min_weight, step.residual, step.seconds);
  return line;
}

std::string json_report(const Options& options, const Points& points, const Evaluator& evaluator,
                        const Evaluation& cutoff, const Run& run) {
  const Costs& costs = evaluator.costs();
  return JsonObject()
      .number("format_version", kFormatVersion)
      .text("solver", "strumpack")
      .text("mode", options.exact ? "exact" : "hss")
      .text("device", options.cuda ? "cuda" : "cpu")
      .number("n", run.rows)
      .number("distinct", points.n())
      .number("dimension", points.dimension())
      .number("scale", cutoff.scale / points.unit)
      .number("magnitude", cutoff.magnitude)
      .number("residual", cutoff.residual)
      .number("seconds", run.seconds)
      .number("first_seconds", run.trace.front().seconds)
      .number("evaluations", run.trace.size())
      .number("float64_products", evaluator.products())
      .number("peak_memory_mb", run.peak_bytes / 1e6)
      .number("cpu_percent", 100 * run.cpu_seconds / run.seconds)
      .number("ranks", run.ranks)
      .number("threads", run.threads)
      .number("hss_rank", costs.rank)
      .number("hss_memory_mb", costs.bytes / 1e6)
      .number("least_ritz_value", costs.least_ritz_value)
      .number("cluster_seconds", run.cluster_seconds)
      .number("compress_seconds", costs.compress)
      .number("lanczos_seconds", costs.lanczos)
      .number("factor_seconds", costs.factor)
      .number("solve_seconds", costs.solve)
      .number("check_seconds", costs.check)
      .raw("versions", JsonObject().text("strumpack", strumpack_version()).str())
      .raw("trace", json_trace(run.trace))
      .str();
}

}  // namespace magscale::hss
