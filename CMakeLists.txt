cmake_minimum_required(VERSION 3.18)
project(magscale LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

add_subdirectory(native/kernels)

nanobind_add_module(_native native/bindings.cpp)
target_link_libraries(_native PRIVATE magscale_kernels)
install(TARGETS _native LIBRARY DESTINATION magscale)
