#include "npy.h"

#include <unistd.h>

#include <cerrno>
#include <climits>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <regex>

namespace magscale::hss {
namespace {

namespace fs = std::filesystem;

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "values are read and written as '<f8'");

// Version 1.0, which NumPy writes for every plain array.
const std::string kMagic("\x93NUMPY\x01\x00", 8);
constexpr size_t kPreamble = 10;  // the magic and the header's length
constexpr size_t kLongestHeader = 1024;

std::string read_header(std::ifstream& file) {
  std::string preamble(kPreamble, '\0');
  file.read(preamble.data(), kPreamble);
  const size_t length = uint8_t(preamble[8]) + 256 * uint8_t(preamble[9]);
  if (preamble.compare(0, kMagic.size(), kMagic) != 0 || length > kLongestHeader) return "";
  std::string header(length, '\0');
  return file.read(header.data(), length) ? header : "";
}

std::string partial_path(const std::string& path) {
  return path + "." + std::to_string(getpid()) + ".partial";
}

}  // namespace

Table read_points(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw InputError("Cannot read " + path + ": " + std::strerror(errno) + ".");
  const std::string header = read_header(file);
  static const std::regex matrix(
      R"(\{'descr': '<f8', 'fortran_order': (True|False), 'shape': \((\d{1,10}), (\d{1,10})\))");
  std::smatch fields;
  if (!std::regex_search(header, fields, matrix)) {
    throw InputError(path + " is not a float64 matrix in npy format. Save the points, a row each," +
                     " with numpy.save(path, points.astype(float)).");
  }
  Table table{std::stoll(fields[2]), std::stoll(fields[3]), {}};
  if (table.rows == 0 || table.columns == 0) throw InputError(path + " holds no points.");
  if (table.rows > INT_MAX / table.columns) {
    throw InputError(path + " holds more numbers than MPI's 32-bit counts allow. Use magscale.");
  }
  const size_t bytes = table.rows * table.columns * sizeof(double);
  const InputError cut_off(path + " is cut off: it holds fewer points than its header says.");
  if (fs::file_size(path) < kPreamble + header.size() + bytes) throw cut_off;
  Vector stored(table.rows * table.columns);
  if (!file.read(reinterpret_cast<char*>(stored.data()), bytes)) throw cut_off;

  const bool by_column = fields[1] == "True";
  table.values.reserve(stored.size());
  for (int64_t i = 0; i < table.rows; ++i) {
    for (int64_t j = 0; j < table.columns; ++j) {
      table.values.push_back(stored[by_column ? j * table.rows + i : i * table.columns + j]);
      if (!std::isfinite(table.values.back())) {
        throw InputError(path + ": row " + std::to_string(i) + ", column " + std::to_string(j) +
                         " (counted from 0) is NaN or infinite. Remove or mend that row.");
      }
    }
  }
  return table;
}

void check_output(const std::string& path, const std::string& input) {
  std::error_code absent;
  if (fs::equivalent(path, input, absent)) {
    throw InputError("The output " + path + " is the input. Choose another name.");
  }
  if (fs::exists(path, absent) && !fs::is_regular_file(path, absent)) {
    throw InputError("The output " + path + " is not a plain file. Choose another name.");
  }
  if (!std::ofstream(partial_path(path))) {
    throw InputError("Cannot write " + path + ": " + std::strerror(errno) + ".");
  }
  fs::remove(partial_path(path));
}

void write_vector(const std::string& path, const Vector& values) {
  constexpr size_t kHeaderLength = 128 - kPreamble;
  std::string header = "{'descr': '<f8', 'fortran_order': False, 'shape': (" +
                       std::to_string(values.size()) + ",), }";
  header.resize(kHeaderLength - 1, ' ');
  header = kMagic + char(kHeaderLength) + '\0' + header + '\n';

  const std::string partial = partial_path(path);
  std::FILE* file = std::fopen(partial.c_str(), "wb");
  bool whole = file && std::fwrite(header.data(), header.size(), 1, file) &&
               std::fwrite(values.data(), values.size() * sizeof(double), 1, file) &&
               std::fflush(file) == 0 && fsync(fileno(file)) == 0;
  if (file && std::fclose(file) != 0) whole = false;
  if (whole && std::rename(partial.c_str(), path.c_str()) == 0) return;
  const std::string reason = std::strerror(errno);
  std::remove(partial.c_str());
  throw std::runtime_error("Cannot write " + path + ": " + reason + ".");
}

}  // namespace magscale::hss
