// Types that every part of the executable uses.
#pragma once

#include <chrono>
#include <stdexcept>
#include <vector>

namespace magscale::hss {

using Vector = std::vector<double>;

// The user's input or usage is at fault: exit code 2.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  // The seconds since the start or the last lap.
  double lap() {
    const double elapsed = seconds();
    start_ = Clock::now();
    return elapsed;
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

}  // namespace magscale::hss
