// The only file that speaks to CUDA. All arithmetic and indexing is in tile_kernel.h.
#include <cuda_runtime.h>

#include "tile_kernel.h"

namespace magscale {
namespace {

void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // or a later call would report this error again
  const char* way_out = status == cudaErrorMemoryAllocation
                            ? "Use a GPU with more memory, or the CPU."
                        : status == cudaErrorNoKernelImageForDevice
                            ? "Rebuild with this GPU in CMAKE_CUDA_ARCHITECTURES, or use the CPU."
                            : "Check the GPU with nvidia-smi, or use the CPU.";
  throw DeviceError(std::string("CUDA failed while ") + doing + ": " + cudaGetErrorString(status) +
                    ". " + way_out);
}

template <class T>
struct CudaBlock {
  gpu::Registers<T> own;

  template <class Phase>
  MAGSCALE_DEVICE void each_thread(const Phase& phase) {
    phase(static_cast<int>(threadIdx.x), own);
    __syncthreads();
  }
};

template <class T, class M>
__global__ void __launch_bounds__(gpu::kThreads) multiply_blocks(const Launch launch) {
  __shared__ gpu::Shared<T> shared;
  CudaBlock<T> block;
  gpu::BlockProduct<T, M>(launch, launch.first_block + blockIdx.x, shared).run(block);
}

template <class T, class M>
struct CudaRunner {
  static void run(const Launch& launch) {
    void* arguments[] = {const_cast<Launch*>(&launch)};
    check(cudaLaunchKernel(multiply_blocks<T, M>, dim3(static_cast<unsigned>(launch.blocks)),
                           dim3(gpu::kThreads), arguments),
          "starting the kernel");
    check(cudaDeviceSynchronize(), "running the kernel");
  }
};

class CudaDevice : public Device {
 public:
  explicit CudaDevice(int number) : number_(number) { select(); }

  std::string name() const override {
    cudaDeviceProp properties;
    check(cudaGetDeviceProperties(&properties, number_), "asking for the GPU's name");
    return properties.name;
  }

  void* allocate(size_t bytes) override {
    select();
    void* memory = nullptr;
    check(cudaMalloc(&memory, bytes), "allocating memory");
    return memory;
  }

  void release(void* memory) noexcept override {
    if (memory && cudaSetDevice(number_) == cudaSuccess) cudaFree(memory);
  }

  void clear(void* memory, size_t bytes) override {
    select();
    check(cudaMemset(memory, 0, bytes), "clearing memory");
  }

  void upload(void* memory, const void* source, size_t bytes) override {
    select();
    check(cudaMemcpy(memory, source, bytes, cudaMemcpyHostToDevice), "copying to the GPU");
  }

  void download(void* target, const void* memory, size_t bytes) override {
    select();
    check(cudaMemcpy(target, memory, bytes, cudaMemcpyDeviceToHost), "copying from the GPU");
  }

  void run(const Launch& launch) override {
    select();
    gpu::dispatch<CudaRunner>(launch);
  }

 private:
  // The current device belongs to the calling thread, and other libraries may change it.
  void select() const { check(cudaSetDevice(number_), "selecting the GPU"); }

  const int number_;
};

}  // namespace

std::shared_ptr<Device> open_device(int node_rank) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) {
    throw DeviceError(std::string("No CUDA device can be used (") +
                      cudaGetErrorString(status == cudaSuccess ? cudaErrorNoDevice : status) +
                      "). Check nvidia-smi and CUDA_VISIBLE_DEVICES, pass --nv to Apptainer, or "
                      "use the CPU.");
  }
  return std::make_shared<CudaDevice>(node_rank % count);
}

}  // namespace magscale
