#pragma once

#include <cstdint>
#include <vector>

#include "summary/partition_fits.hpp"

namespace exactseg {

// Of the signals that draw_signals gives for this seed, the values of each rank and of the next at
// every point, into out[rank][2][point][channel]. Ranks run from 0, the lowest, to draws - 2.
// The model's signal_terms must not be 0.
void rank_signals(const BlockModel &model, const PartitionsView &partitions, std::uint64_t seed,
                  const std::vector<Index> &ranks, double *out, Monitor &monitor);

} // namespace exactseg
