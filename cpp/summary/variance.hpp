#pragma once

#include <vector>

#include "summary/fit_sweep.hpp"

namespace exactseg {

// variance(i) = sum over blocks of P(block) * ((fit(i) - mean(i))^2 + spread * leverage(i)),
// with one spread per channel. The result and the mean are [channel][point].
std::vector<double> compute_variance(const Sweep &sweep, const std::vector<double> &mean,
                                     const std::vector<double> &spread, Monitor &monitor);

} // namespace exactseg
