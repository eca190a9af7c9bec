// magscale._cuda, which only a build with CUDA has. It opens a GPU for magscale._native, which
// binds the class Device and so must be imported first.
#include <nanobind/nanobind.h>
#include <nanobind/stl/shared_ptr.h>

#include "device.h"

namespace nb = nanobind;

NB_MODULE(_cuda, module) {
  module.def("open_device", magscale::open_device, nb::arg("node_rank"),
             nb::call_guard<nb::gil_scoped_release>());
}
