// The command line.
#pragma once

#include <string>
#include <vector>

namespace magscale::hss {

struct Options {
  std::string input, output;
  bool help = false;
  bool exact = false;
  bool cuda = false;
  double tol = 1e-10;
  double rel_tol = 0;  // the mode's default, unless given
  int leaf_size = 512;
  int ranks = 0;  // any number, unless given
};

extern const char* const kUsage;

Options parse_options(const std::vector<std::string>& arguments);

}  // namespace magscale::hss
