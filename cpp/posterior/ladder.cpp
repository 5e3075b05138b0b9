#include "posterior/ladder.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "prior/mixture.hpp"
#include "recursion/viterbi.hpp"

namespace exactseg {
namespace {

constexpr Index kParts = 32; // the guess looks at one of them at each end
constexpr Index kLeastSample = 100;

} // namespace

double guess_block_count(const TwoWayCost &cost, const CountPrior &prior, Monitor &monitor) {
  const Index sample = prior.size() / kParts;
  if (prior.is_product() || sample < std::max(kLeastSample, 2 * cost.forward->min_size())) {
    return 1.0 + (std::sqrt(static_cast<double>(prior.max_blocks())) / 4.0);
  }
  // A marginal likelihood charges short blocks less than long ones, by half the log of the length.
  const double generous_log_odds =
      cost.forward->splits_freely() ? -3.0 : -3.0 - (std::log(static_cast<double>(sample)) / 2.0);
  std::array<Index, 2> changes{};
  monitor.expect(2.0);
  monitor.run(2, [&](Index side) {
    const BlockCost &part = side == 0 ? *cost.forward : *cost.mirrored;
    const ViterbiTable table =
        viterbi_pass(part, {prior.log_tilt(generous_log_odds)}, sample, monitor);
    if (table.score[0][sample] > kLowestScore) {
      changes[side] = length(best_partitions(part, table, monitor).changepoints);
    }
  });
  monitor.restart();
  const double guess = (static_cast<double>(changes[0] + changes[1]) + 0.5) * kParts / 2.0;
  return std::min(guess, static_cast<double>(prior.max_blocks()));
}

double highest_rung(const BlockCost &cost, const CountPrior &prior) {
  const double middle = prior.tangent(static_cast<double>(prior.size() + 1) / 2.0);
  return cost.splits_freely() && prior.is_uniform() ? 0.0 : middle + kDescent;
}

std::vector<double> first_ladder(const BlockCost &cost, const CountPrior &prior, double guess,
                                 Index rungs) {
  const double centre = prior.tangent(std::min(guess, static_cast<double>(prior.size())));
  const double reach = std::max(highest_rung(cost, prior) - centre, 3.0);
  std::vector<double> log_odds{centre - kDescent};
  for (Index rung = 0; rung + 1 < rungs; ++rung) {
    const double step = static_cast<double>(rung) / static_cast<double>(rungs - 2);
    log_odds.push_back(centre + (reach * step * (1.0 + step) / 2.0));
  }
  return log_odds;
}

bool expects_few_blocks(const CountPrior &prior, double guess) {
  return prior.size() >= kParts * kLeastSample && guess < kFewBlocks;
}

std::vector<double> with_higher_rungs(std::vector<double> log_odds, double top) {
  const double highest = log_odds.back();
  top = std::max(top, highest + 1.0);
  for (Index rung = 1; rung <= kLaneMultiple; ++rung) {
    const double left = 1.0 - (static_cast<double>(rung) / kLaneMultiple);
    log_odds.push_back(top + ((highest - top) * left));
  }
  return log_odds;
}

double lowest_log_tilt(const CountPrior &prior, Index blocks) {
  return prior.log_tilt(
      prior.is_product() ? 0.0 : prior.tangent(static_cast<double>(blocks)) - (2.0 * kDescent));
}

std::vector<double> log_tilts(const CountPrior &prior, const std::vector<double> &log_odds) {
  std::vector<double> result(log_odds.size());
  std::transform(log_odds.begin(), log_odds.end(), result.begin(),
                 [&](double value) { return prior.log_tilt(value); });
  return result;
}

} // namespace exactseg
