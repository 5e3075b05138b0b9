// The share of the far field in the sums of a sweep.
#pragma once

#include "summary/sweep.hpp"

namespace exactseg {

// Adds the blocks of the law's far field, and the kept blocks that open before it.
void add_far_blocks(const BlockModel &model, const BlockLaw &law, const double *mean,
                    SweptSums &sums, Monitor &monitor);

} // namespace exactseg
