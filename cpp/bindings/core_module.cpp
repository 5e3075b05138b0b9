// Compiled once per instruction set, under the name EXACTSEG_MODULE.
#include <Eigen/Core>

#include "bindings/binders.hpp"

// NOLINTNEXTLINE: pybind11's macro
PYBIND11_MODULE(EXACTSEG_MODULE, module) {
  exactseg::bindings::bind_model(module);
  exactseg::bindings::bind_posterior(module);
  module.attr("compiler") = EXACTSEG_COMPILER;
  module.attr("eigen_version") =
      pybind11::make_tuple(EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
  module.attr("vector_width") = static_cast<int>(Eigen::internal::packet_traits<double>::size);
}
