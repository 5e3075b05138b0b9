// Visits every kept block with its probability and its signal.
#pragma once

#include <vector>

#include "model/block_model.hpp"
#include "posterior/block_law.hpp"
#include "signal/signal_moments.hpp"

namespace exactseg {

// total[offset + i] += part[i]
void add_into(const std::vector<double> &part, std::vector<double> &total, Index offset);

// `mean` is as for BlockModel::signal_scanner. The tiles are shared out in stretches that do not
// depend on the number of threads, and the stretches are added in order, so the sums do not either.
SweptSums sweep_blocks(const BlockModel &model, const BlockLaw &law, const double *mean,
                       Monitor &monitor);

} // namespace exactseg
