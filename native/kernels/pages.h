// Large blocks of memory, straight from the system.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <memory>

namespace magscale {

// Pages of zeros that take memory only once written, or null if the system has none to give.
inline std::shared_ptr<void> map_pages(int64_t bytes) {
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (memory == MAP_FAILED) return nullptr;
#if defined(MADV_HUGEPAGE)
  madvise(memory, bytes, MADV_HUGEPAGE);  // touching small pages first costs several times more
#endif
  return {memory, [bytes](void* mapped) { munmap(mapped, bytes); }};
}

}  // namespace magscale
