// Sums over blocks of probability * (1, signal, signal^2), as polynomials in the position.
#pragma once

#include <vector>

#include "far/crossing.hpp"
#include "far/edge_tree.hpp"
#include "model/block_model.hpp"

namespace exactseg {

struct SweptSums {
  std::vector<double> coverage;            // per site, the probability of the blocks that hold it
  std::vector<double> end_mass;            // entry t, that of the blocks that end at t
  std::vector<std::vector<double>> values; // [channel][point], of the signal scanner's terms

  static SweptSums zeros(const BlockModel &model);
};

// Moments are taken about a nearby signal, the reference, since they would cancel otherwise.
struct Frame {
  double origin = 0.0;
  std::vector<double> reference; // [channel][power of x - origin]
};

// The moments are laid out as: the probability; signal - reference, [channel][power]; and, for the
// variance alone, the expected square of that, [channel][power].
class SignalMoments {
public:
  // `mean` is as for BlockModel::signal_scanner.
  SignalMoments(const BlockModel &model, const RangeCosts &ranges, const double *mean);

  [[nodiscard]] Index count() const { return count_; }

  // The frame of the block between the crossing's first edges.
  Frame frame_of(const Crossing &crossing);
  // Those of 16 blocks, per unit of probability. The frame's origin is the crossing's cut.
  const std::vector<TileValues> &of_blocks(const Crossing &crossing, Index group, Index other,
                                           const Frame &frame);
  void reframe(double *moments, const Frame &from, const Frame &to);
  // Counts blocks with these moments among those that hold the site.
  void add_to_site(const double *moments, const Frame &frame, Index site, SweptSums &sums) const;

private:
  const Layout &layout_;
  const double *positions_; // of the points; null if signals are constant
  const RangeCosts &ranges_;
  const double *mean_;
  SignalShape shape_;
  Index count_;
  std::vector<TileValues> blocks_;
  std::vector<double> gap_;
};

} // namespace exactseg
