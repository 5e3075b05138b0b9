// Compiled once. Each instruction set's module exports it under its own name, in core_entry.cpp.
#include "bindings/binders.hpp"
#include "recursion/vector_build.hpp"

// NOLINTNEXTLINE: pybind11's macro
PYBIND11_MODULE(_core, module) {
  exactseg::bindings::bind_model(module);
  exactseg::bindings::bind_posterior(module);
  const exactseg::VectorBuild build = exactseg::vector_build();
  module.attr("compiler") = EXACTSEG_COMPILER;
  module.attr("eigen_version") =
      pybind11::make_tuple(build.eigen[0], build.eigen[1], build.eigen[2]);
  module.attr("vector_width") = build.width;
}
