#pragma once

#include <memory>

#include "model/block_model.hpp"
#include "models/regression/design.hpp"

namespace exactseg {

// As BlockModel::signal_scanner.
std::unique_ptr<SignalScanner> regression_signals(const Design &design, const double *mean);

} // namespace exactseg
