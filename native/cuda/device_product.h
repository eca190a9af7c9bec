// The product of product.h on a GPU.
#pragma once

#include <memory>
#include <vector>

#include "device.h"
#include "product.h"

namespace magscale {

// Keeps a cloud on a device. One thread at a time may use it.
class DeviceProduct {
 public:
  // Uploads the cloud, which must outlive this, and compares sampled rows of the device's products
  // with the CPU's. Throws DeviceError if they differ.
  DeviceProduct(const Cloud& cloud, std::shared_ptr<Device> device);

  // As magscale::multiply, but that `pairs` counts both triangles. A share is every parts-th tile
  // of rows. The team's threads only list the tiles that meet. The kernel takes one scale and two
  // vectors, so more are a plain loop of launches.
  ProductReport multiply(const Product& product, const double* input, double* output,
                         const Team& team);

  const Cloud& cloud() const { return cloud_; }

 private:
  void schedule(const Product& product, const double* radii, const Team& team);
  void run(Launch launch, const Team& team, ProductReport& report);
  void check_sampled_rows();

  const Cloud& cloud_;
  const std::shared_ptr<Device> device_;
  DeviceArray<double> blocks_, origins_, target_blocks_, target_origins_, input_, output_, closest_;
  DeviceArray<int64_t> run_starts_;
  DeviceArray<StripRange> runs_;
  TileView view_;  // into the device's memory

  // What `runs_` was made for, since a solver multiplies many times by one plan.
  std::vector<double> scheduled_radii_;
  Share scheduled_share_{0, 0};
  std::vector<int64_t> strips_;  // how many each tile of the share meets
};

}  // namespace magscale
