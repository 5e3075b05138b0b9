// What runs on any processor and is compiled once.
#include "bindings/binders.hpp"
#include "support/processor.hpp"

// NOLINTNEXTLINE: pybind11's macro
PYBIND11_MODULE(_portable, module) {
  module.def("supports_avx2", &exactseg::supports_avx2);
  module.def("supports_avx512", &exactseg::supports_avx512);
  exactseg::bindings::bind_sampler(module);
  exactseg::bindings::bind_trend_filter(module);
}
