#pragma once

#include <vector>

#include "sampler/stacked_fit.hpp"
#include "support/monitor.hpp"

namespace exactseg::sampler {

// The RSS of any block in constant time, from a disjoint sparse table over chunks of sites.
//
// Level h cuts the chunks into runs of 2^(h+1), and holds for each chunk the digest from there to
// its run's middle. Any block is then two digests and the sites of two partial chunks. Nothing is
// ever subtracted from a larger fit, as it is with prefix sums.
class RangeCosts {
public:
  RangeCosts(const Observations &observations, Index degree, Monitor &monitor);

  // Each thread needs its own.
  [[nodiscard]] StackedFit workspace() const;

  // Of the sites start .. stop - 1, which are more than the degree.
  double rss(Index start, Index stop, StackedFit &fit) const;

private:
  [[nodiscard]] Index offset(Index level, Index chunk) const {
    return ((level * chunks_) + chunk) * digest_size_;
  }
  void fill_level(Index level, Monitor &monitor);

  const Observations &observations_;
  Index terms_;
  Index digest_size_;
  Index chunk_size_;
  Index chunks_;
  std::vector<double> table_; // [level][chunk][digest]
};

} // namespace exactseg::sampler
