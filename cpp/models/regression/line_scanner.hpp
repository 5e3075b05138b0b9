#pragma once

#include <memory>

#include "models/regression/coefficient_scanner.hpp"

namespace exactseg {

// The same as regression_scanner, several times faster, for a design that is_line().
std::unique_ptr<CoefficientScanner> line_scanner(const Design &design);

} // namespace exactseg
