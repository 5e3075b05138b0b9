#pragma once

#include <functional>

#include "support/index.hpp"

namespace exactseg {
class BlockModel;
}

namespace exactseg::sampler {

// cost(start, stop) of any block. It keeps state, so each chain makes its own.
using BlockCosts = std::function<double(Index, Index)>;

// From the model's fitter, which shares no recursion with the exact passes. Recent blocks are kept.
BlockCosts fitted_costs(const BlockModel &model);

} // namespace exactseg::sampler
