#include "sampler/chain.hpp"

#include <algorithm>
#include <cmath>

namespace exactseg::sampler {

Chain::Chain(const Target &target, Proposal proposal, const std::vector<Index> &start,
             std::uint64_t seed)
    : target_(target), proposal_(proposal), cost_of_(target.make_costs()), changes_(target.sites),
      cost_(target.sites), engine_(seed) {
  for (const Index site : start) {
    changes_.insert(site);
  }
  refresh_costs();
}

void Chain::refresh_costs() {
  for (Index site = 0; site < target_.sites; site = changes_.stop_of(site)) {
    cost_[site] = cost_of_(site, changes_.stop_of(site));
  }
}

// The standard fixes the engine's output, but not that of its distributions.
double Chain::uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }

Index Chain::uniform_below(Index count) {
  return std::min(count - 1, static_cast<Index>(uniform() * static_cast<double>(count)));
}

bool Chain::accepts(double log_ratio) {
  // Between two impossible states the ratio is NaN. Moving on lets a bad start find its way out.
  return !(uniform() >= std::exp(std::min(log_ratio, 0.0)));
}

bool Chain::step() {
  if (!target_.counts.empty() && uniform_below(3) == 0) {
    return jump();
  }
  const Index kind = uniform_below(proposal_.shifts ? 3 : 2);
  if (kind == 0) {
    return changes_.free_count() > 0 && birth();
  }
  return changes_.count() > 0 && (kind == 1 ? death() : shift());
}

// The log acceptance ratio of a birth from b blocks, apart from the costs. The prior's binomials
// give b / (n - b). The birth picks one of n - b sites and its reversal one of b changes, so the
// Hastings factor is (n - b) / b, and the two cancel.
double Chain::log_birth_odds(Index blocks) const {
  const double log_odds = target_.log_mass[blocks + 1] - target_.log_mass[blocks];
  if (proposal_.has_hastings_factor) {
    return log_odds;
  }
  return log_odds +
         std::log(static_cast<double>(blocks) / static_cast<double>(target_.sites - blocks));
}

// Decides on two blocks that meet at `site`, and records their costs if they are accepted.
bool Chain::try_split(Index start, Index site, Index stop, double log_odds) {
  if (std::min(site - start, stop - site) < target_.min_size) {
    return false;
  }
  const double left = cost_of_(start, site);
  const double right = cost_of_(site, stop);
  if (!accepts(log_odds - left - right)) {
    return false;
  }
  cost_[start] = left;
  cost_[site] = right;
  return true;
}

bool Chain::birth() {
  if (is_ruled_out(changes_.count() + 2)) {
    return false;
  }
  const Index site = changes_.free_site(uniform_below(changes_.free_count()));
  const Index start = changes_.start_before(site);
  const double log_odds = log_birth_odds(changes_.count() + 1) + cost_[start];
  if (!try_split(start, site, changes_.stop_of(start), log_odds)) {
    return false;
  }
  changes_.insert(site);
  return true;
}

bool Chain::death() {
  if (is_ruled_out(changes_.count())) {
    return false;
  }
  const Index site = changes_.change(uniform_below(changes_.count()));
  const Index start = changes_.start_before(site);
  const double merged = cost_of_(start, changes_.stop_of(site));
  if (!accepts(cost_[start] + cost_[site] - merged - log_birth_odds(changes_.count()))) {
    return false;
  }
  cost_[start] = merged;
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
  if (!try_split(start, moved, stop, cost_[start] + cost_[site])) {
    return false;
  }
  changes_.erase(site);
  changes_.insert(moved);
  return true;
}

// A table of counts may forbid single births and deaths. This move goes to the next count below or
// above at once, or keeps the count and puts one change anywhere. Changes come and go uniformly at
// random, so the Hastings factor again cancels the binomials.
bool Chain::jump() {
  const std::vector<Index> &counts = target_.counts;
  const Index blocks = changes_.count() + 1;
  const Index place = std::lower_bound(counts.begin(), counts.end(), blocks) - counts.begin() +
                      uniform_below(3) - 1;
  if (place < 0 || place >= length(counts) || std::max(blocks, counts[place]) == 1) {
    return false;
  }
  const Index wanted = counts[place];
  std::vector<Index> removed(wanted == blocks ? 1 : std::max<Index>(blocks - wanted, 0));
  std::vector<Index> added(wanted - blocks + length(removed));
  const auto total_cost = [&] {
    double total = 0.0;
    for (Index site = 0; site < target_.sites; site = changes_.stop_of(site)) {
      const Index stop = changes_.stop_of(site);
      total += stop - site < target_.min_size ? kInfinity : cost_of_(site, stop);
    }
    return total;
  };
  const double before = total_cost();
  for (Index &site : removed) {
    changes_.erase(site = changes_.change(uniform_below(changes_.count())));
  }
  for (Index &site : added) {
    changes_.insert(site = changes_.free_site(uniform_below(changes_.free_count())));
  }
  const double after = total_cost();
  if (after < kInfinity &&
      accepts((target_.log_mass[wanted] - target_.log_mass[blocks]) + (before - after))) {
    refresh_costs();
    return true;
  }
  std::for_each(added.begin(), added.end(), [&](Index site) { changes_.erase(site); });
  std::for_each(removed.begin(), removed.end(), [&](Index site) { changes_.insert(site); });
  return false;
}

} // namespace exactseg::sampler
