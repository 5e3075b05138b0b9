// What follows from given partitions alone. Change points are sites.
#pragma once

#include <cstdint>
#include <vector>

#include "cost/series.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// Partitions in the caller's memory, laid out as in Partitions.
struct PartitionsView {
  const Index *changepoints;
  const Index *offsets;
  Index count;
};

struct PartitionFit {
  std::vector<double> fitted;       // [channel][point]
  std::vector<double> coefficients; // [block][channel][power of x minus its first observed x]
  std::vector<double> covariance;   // [block][power][power], per unit noise variance
};

PartitionFit fit_partition(const Series &series, const std::vector<Index> &changepoints,
                           Monitor &monitor);

// The RSS of each partition; infinite where a block is too short.
std::vector<double> partition_costs(const Series &series, const PartitionsView &partitions,
                                    Monitor &monitor);

struct SignalRequest {
  PartitionsView partitions;
  std::vector<double> spread; // per channel, the variance along each basis function
  std::uint64_t seed;
  Index first_number; // of the first partition, among all that share the seed
  Index first_point;
  Index stop_point;
};

// Draws each block's polynomial about its fit, into out[partition][point][channel]. The noise is a
// function of the seed and the block, so every range of points shows the same signals.
void draw_signals(const Series &series, const SignalRequest &request, double *out,
                  Monitor &monitor);

} // namespace exactseg
