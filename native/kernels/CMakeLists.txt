# The product and the preconditioner as a static library with no dependency but threads.
include(${CMAKE_CURRENT_LIST_DIR}/compilers.cmake)
find_package(Threads REQUIRED)

add_library(magscale_kernels STATIC
    cloud.cpp dispatch.cpp distance_cache.cpp encoded.cpp gradient.cpp matrices.cpp neighbours.cpp
    ordering.cpp product.cpp schedule.cpp truncation.cpp vecchia_apply.cpp vecchia_factor.cpp
    far/box_tree.cpp far/expansions.cpp far/far_product.cpp far/near_field.cpp far/partition.cpp
    far/transfer.cpp)
target_compile_features(magscale_kernels PUBLIC cxx_std_17)
target_compile_options(magscale_kernels PRIVATE -O3 -Wall -fno-math-errno)
target_include_directories(magscale_kernels PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(magscale_kernels PUBLIC Threads::Threads)
set_target_properties(magscale_kernels PROPERTIES POSITION_INDEPENDENT_CODE ON)

function(add_simd_build name)
  add_library(magscale_simd_${name} OBJECT simd/kernels.cpp)
  target_compile_features(magscale_simd_${name} PRIVATE cxx_std_17)
  target_compile_definitions(magscale_simd_${name} PRIVATE MAGSCALE_ISA=${name})
  target_compile_options(magscale_simd_${name} PRIVATE -O3 -Wall -ffp-contract=fast ${ARGN})
  set_target_properties(magscale_simd_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_sources(magscale_kernels PRIVATE $<TARGET_OBJECTS:magscale_simd_${name}>)
endfunction()

add_simd_build(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Before version 11, GCC would move an unaligned vector in halves, for processors without AVX2.
    set(whole_vectors -mno-avx256-split-unaligned-load -mno-avx256-split-unaligned-store)
  endif()
  add_simd_build(avx2 -mavx2 -mfma ${whole_vectors})
  add_simd_build(avx512 -mavx512f -mavx512dq -mfma)
  target_compile_definitions(magscale_kernels PRIVATE MAGSCALE_X86)
endif()
