// Recursive least squares for any positions and weights, by Givens rotations without square roots.
#pragma once

#include <memory>

#include "models/paper/polynomial_cost.hpp"

namespace exactseg {

std::unique_ptr<FitScanner> givens_scanner(const Sites &sites, Index degree);

} // namespace exactseg
