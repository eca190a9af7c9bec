// magscale._cuda, which only a build with CUDA has. It opens a GPU for magscale._native to use.
#include <nanobind/nanobind.h>
#include <nanobind/stl/shared_ptr.h>

#include "device.h"

namespace nb = nanobind;

NB_MODULE(_cuda, module) {
  nb::module_::import_("magscale._native");  // which binds Device
  module.def("open_device", magscale::open_device, nb::arg("node_rank"),
             nb::call_guard<nb::gil_scoped_release>());
}
