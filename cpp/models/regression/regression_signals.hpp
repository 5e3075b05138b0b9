#pragma once

#include <memory>

#include "model/block_model.hpp"
#include "models/regression/coefficient_scanner.hpp"

namespace exactseg {

// As BlockModel::signal_scanner.
std::unique_ptr<SignalScanner> regression_signals(const Design &design,
                                                  std::unique_ptr<CoefficientScanner> scanner,
                                                  const double *mean);

} // namespace exactseg
