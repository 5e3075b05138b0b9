#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "sampler/block_costs.hpp"
#include "sampler/change_set.hpp"

namespace exactseg::sampler {

// A partition of n sites into b blocks has the weight exp(log_mass[b] - its costs) / C(n - 1, b -
// 1).
struct Target {
  std::function<BlockCosts()> make_costs;
  Index sites;
  Index min_size;
  std::vector<double> log_mass; // 0 .. n
  std::vector<Index> counts;    // those with mass, if the prior is a table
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
  bool jump();
  void refresh_costs();
  [[nodiscard]] bool is_ruled_out(Index blocks) const {
    return !target_.counts.empty() && target_.log_mass[blocks] == -kInfinity;
  }
  [[nodiscard]] double log_birth_odds(Index blocks) const;
  bool try_split(Index start, Index site, Index stop, double log_odds);

  bool accepts(double log_ratio);
  double uniform();
  Index uniform_below(Index count);

  const Target &target_;
  Proposal proposal_;
  BlockCosts cost_of_;
  ChangeSet changes_;
  std::vector<double> cost_; // of the block that starts at each site
  std::mt19937_64 engine_;
};

} // namespace exactseg::sampler
