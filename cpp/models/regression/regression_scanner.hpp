#pragma once

#include <memory>

#include "models/regression/coefficient_scanner.hpp"

namespace exactseg {

// For any design.
std::unique_ptr<CoefficientScanner> regression_scanner(const Design &design);

} // namespace exactseg
