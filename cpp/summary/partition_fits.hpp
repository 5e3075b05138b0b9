// What follows from given partitions alone. Change points are sites.
#pragma once

#include <cstdint>
#include <vector>

#include "model/block_model.hpp"
#include "support/monitor.hpp"

namespace exactseg {

struct PartitionFit {
  std::vector<double> fitted;     // [channel][point], the signal's mean given the partition
  std::vector<double> parameters; // [block][as BlockFitter::describe has them]
};

PartitionFit fit_partition(const BlockModel &model, const std::vector<Index> &changepoints,
                           Monitor &monitor);

// The total cost of each partition; infinite where a block is too short.
std::vector<double> partition_costs(const BlockModel &model, const PartitionsView &partitions,
                                    Monitor &monitor);

struct SignalRequest {
  PartitionsView partitions;
  std::uint64_t seed;
  Index first_number; // of the first partition, among all that share the seed
  Index first_point;
  Index stop_point;
};

// Draws each block's signal, into out[partition][point][channel]. The noise is a
// function of the seed and the block, so every range of points shows the same signals.
void draw_signals(const BlockModel &model, const SignalRequest &request, double *out,
                  Monitor &monitor);

} // namespace exactseg
