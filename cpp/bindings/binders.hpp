#pragma once

#include <pybind11/pybind11.h>

namespace exactseg::bindings {

void bind_model(pybind11::module_ &module);
void bind_posterior(pybind11::module_ &module);
void bind_sampler(pybind11::module_ &module);
void bind_trend_filter(pybind11::module_ &module);

} // namespace exactseg::bindings
