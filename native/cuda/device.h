// What the product asks of a GPU: memory, copies and one kernel. Plain C++.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

#include "simd/interface.h"

namespace magscale {

struct DeviceError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Consecutive strips of kBlock columns.
struct StripRange {
  int64_t first, end;
};

// One kernel launch. Every pointer is into the device's memory.
//
// The launch's tiles are `first_tile + slot * tile_step`, and slot s meets the columns in
// runs[run_starts[s]] up to runs[run_starts[s + 1]]. A thread block takes kBlock rows of one tile.
struct Launch {
  TileView rows, columns;
  Kernel kernel;
  double scale;
  bool single;
  int vectors;  // 1 or 2
  bool derivatives;
  double units[2];  // a power of two near each vector's largest entry, for float32's range
  int64_t first_tile, tile_step;
  const int64_t* run_starts;
  const StripRange* runs;
  int64_t first_block, blocks;
  const double* input;
  double* output;   // only the blocks' own rows are written
  double* closest;  // for each block, the least non-zero distance that it met
};

// Each call returns once its work is done, and throws DeviceError if that failed.
class Device {
 public:
  virtual ~Device() = default;
  virtual std::string name() const = 0;
  virtual void* allocate(size_t bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  virtual void clear(void* memory, size_t bytes) = 0;
  virtual void upload(void* memory, const void* source, size_t bytes) = 0;
  virtual void download(void* target, const void* memory, size_t bytes) = 0;
  virtual void run(const Launch& launch) = 0;
};

// The GPU numbered `node_rank` modulo the number visible. Only a build with CUDA defines this.
std::shared_ptr<Device> open_device(int node_rank);

// Runs the kernel's own source on the CPU, one GPU thread after another, for tests. A result that
// depends on `backwards`, the order of the threads, shows a missing barrier. `fault` is a relative
// error to put into all that is downloaded.
std::shared_ptr<Device> emulated_device(bool backwards, double fault);

// An array in a device's memory, which grows on demand and then forgets its contents.
template <class T>
class DeviceArray {
 public:
  explicit DeviceArray(Device& device) : device_(device) {}
  DeviceArray(const DeviceArray&) = delete;
  DeviceArray& operator=(const DeviceArray&) = delete;
  ~DeviceArray() { device_.release(data_); }

  T* data() const { return data_; }

  T* reserve(size_t count) {
    if (count > capacity_) {
      device_.release(data_);
      data_ = nullptr;
      capacity_ = 0;
      data_ = static_cast<T*>(device_.allocate(count * sizeof(T)));
      capacity_ = count;
    }
    return data_;
  }

  T* upload(const T* source, size_t count) {
    if (count > 0) device_.upload(reserve(count), source, count * sizeof(T));
    return data_;
  }

 private:
  Device& device_;
  T* data_ = nullptr;
  size_t capacity_ = 0;
};

}  // namespace magscale
