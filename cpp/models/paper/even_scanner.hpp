// Recursive least squares on an even grid, where the gains depend on a block's length alone.
#pragma once

#include <memory>
#include <vector>

#include "models/paper/polynomial_cost.hpp"

namespace exactseg {

std::vector<double> even_gains(Index degree, Index longest);

std::unique_ptr<FitScanner> even_scanner(const Sites &sites, Index degree,
                                         const std::vector<double> &gains);

} // namespace exactseg
