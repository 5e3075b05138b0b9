#include "sampler/chain.hpp"

#include <algorithm>
#include <cmath>

namespace exactseg::sampler {

Chain::Chain(const Target &target, Proposal proposal, const std::vector<Index> &start,
             std::uint64_t seed)
    : target_(target), proposal_(proposal), fit_(target.costs.workspace()), changes_(target.sites),
      rss_(target.sites), engine_(seed) {
  for (const Index site : start) {
    changes_.insert(site);
  }
  for (Index site = 0; site < target.sites; site = changes_.stop_of(site)) {
    rss_[site] = rss(site, changes_.stop_of(site));
  }
}

// The standard fixes the engine's output, but not that of its distributions.
double Chain::uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }

Index Chain::uniform_below(Index count) {
  return std::min(count - 1, static_cast<Index>(uniform() * static_cast<double>(count)));
}

bool Chain::accepts(double log_ratio) { return uniform() < std::exp(std::min(log_ratio, 0.0)); }

bool Chain::step() {
  const Index kind = uniform_below(proposal_.shifts ? 3 : 2);
  if (kind == 0) {
    return changes_.free_count() > 0 && birth();
  }
  return changes_.count() > 0 && (kind == 1 ? death() : shift());
}

// The log acceptance ratio of a birth from b blocks, apart from the RSS. The prior's binomials
// give b / (n - b). The birth picks one of n - b sites and its reversal one of b changes, so the
// Hastings factor is (n - b) / b, and the two cancel.
double Chain::log_birth_odds(Index blocks) const {
  if (proposal_.has_hastings_factor) {
    return target_.log_block_factor;
  }
  return target_.log_block_factor +
         std::log(static_cast<double>(blocks) / static_cast<double>(target_.sites - blocks));
}

// Decides on two blocks that meet at `site`, and records their RSS if they are accepted.
bool Chain::try_split(Index start, Index site, Index stop, double log_odds) {
  if (std::min(site - start, stop - site) < target_.min_size) {
    return false;
  }
  const double left = rss(start, site);
  const double right = rss(site, stop);
  if (!accepts(log_odds - left - right)) {
    return false;
  }
  rss_[start] = left;
  rss_[site] = right;
  return true;
}

bool Chain::birth() {
  const Index site = changes_.free_site(uniform_below(changes_.free_count()));
  const Index start = changes_.start_before(site);
  const double log_odds = log_birth_odds(changes_.count() + 1) + rss_[start];
  if (!try_split(start, site, changes_.stop_of(start), log_odds)) {
    return false;
  }
  changes_.insert(site);
  return true;
}

bool Chain::death() {
  const Index site = changes_.change(uniform_below(changes_.count()));
  const Index start = changes_.start_before(site);
  const double merged = rss(start, changes_.stop_of(site));
  if (!accepts(rss_[start] + rss_[site] - merged - log_birth_odds(changes_.count()))) {
    return false;
  }
  rss_[start] = merged;
  changes_.erase(site);
  return true;
}

// The distance is log-uniform up to the two blocks' joint length. The move keeps that length, so
// it is symmetric.
bool Chain::shift() {
  const Index site = changes_.change(uniform_below(changes_.count()));
  const Index start = changes_.start_before(site);
  const Index stop = changes_.stop_of(site);
  const auto distance = static_cast<Index>(std::pow(static_cast<double>(stop - start), uniform()));
  const Index moved = uniform() < 0.5 ? site - distance : site + distance;
  if (!try_split(start, moved, stop, rss_[start] + rss_[site])) {
    return false;
  }
  changes_.erase(site);
  changes_.insert(moved);
  return true;
}

} // namespace exactseg::sampler
