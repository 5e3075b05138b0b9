#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "sampler/change_set.hpp"
#include "sampler/range_costs.hpp"

namespace exactseg::sampler {

// With b blocks of n sites, weight(B) = exp(b log_block_factor - RSS) / C(n - 1, b - 1).
struct Target {
  const RangeCosts &costs;
  Index sites;
  Index min_size;
  double log_block_factor;
};

struct Proposal {
  bool shifts;
  bool has_hastings_factor;
};

// One Metropolis-Hastings chain over partitions.
//
// The kinds of move are equally likely in every state, and one that is impossible there counts as
// rejected. So one block, the most blocks and min_size need no factors of their own.
class Chain {
public:
  Chain(const Target &target, Proposal proposal, const std::vector<Index> &start,
        std::uint64_t seed);

  // Returns whether the proposal was accepted.
  bool step();

  [[nodiscard]] const ChangeSet &changes() const { return changes_; }

private:
  bool birth();
  bool death();
  bool shift();
  [[nodiscard]] double log_birth_odds(Index blocks) const;
  bool try_split(Index start, Index site, Index stop, double log_odds);

  double rss(Index start, Index stop) { return target_.costs.rss(start, stop, fit_); }
  bool accepts(double log_ratio);
  double uniform();
  Index uniform_below(Index count);

  Target target_;
  Proposal proposal_;
  StackedFit fit_;
  ChangeSet changes_;
  std::vector<double> rss_; // of the block that starts at each site
  std::mt19937_64 engine_;
};

} // namespace exactseg::sampler
