// Long blocks in any order, each in constant time. A block is read as two halves that meet at a
// cut, so that m + k summaries serve m * k blocks.
//
// An edge is a boundary between sites, from 0 to size. The block [s, t) has the edges s and t.
#pragma once

#include "support/tile.hpp"

namespace exactseg {

// Cuts are multiples of this, and a half holds at least this many sites.
constexpr Index kChunk = 32;

// A block's signal is a polynomial in x - position(cut), in each channel.
struct SignalShape {
  Index channels = 0;
  Index terms = 1;

  [[nodiscard]] Index square_terms() const { return (2 * terms) - 1; }
  [[nodiscard]] Index means() const { return channels * terms; }
  [[nodiscard]] Index variances() const { return channels * square_terms(); }
};

// Where the rows of a join go.
struct JoinOutput {
  Index count;
  TileValues *first;
  Index step;

  TileValues &operator[](Index j) const { return first[j * step]; }
};

class RangeCosts {
public:
  virtual ~RangeCosts() = default;

  // The numbers in a half's summary.
  [[nodiscard]] virtual Index width() const = 0;
  // Writes half[width] for the sites between the cut and an edge on either side of it. Returns the
  // half's own part of the cost, which does not depend on the other half.
  virtual double summarise(Index cut, Index edge, double *half) const = 0;

  // What a block costs beyond its halves' own parts. `own` is [width], for 16 halves on one side of
  // the cut. `others` is [out.count][width], for halves on the other side.
  virtual void join(const TileValues *own, const double *others, const JoinOutput &out) const = 0;
  // The same for the floor: cost(r, t) >= base(r, s) + floor(s, t), where s is the other
  // half's edge. If that is the block's end, it is the floor of the mirrored series.
  virtual void join_floors(const TileValues *own, const double *others,
                           const JoinOutput &out) const = 0;
  // The same for that base. It is the cost, unless a block's prior changes as the block grows.
  virtual void join_bases(const TileValues *own, const double *others,
                          const JoinOutput &out) const {
    join(own, others, out);
  }
  // As CostScanner::excess, for all blocks of over 4 chunks that end at the edge. For a mirrored
  // pass, they start there.
  [[nodiscard]] virtual double excess(Index /*edge*/, bool /*is_mirrored*/) const { return 0.0; }
  // The size of the terms that cancel in `join`, for a block of that many sites whose join has
  // that magnitude.
  [[nodiscard]] virtual double cancellation(Index sites, double join) const = 0;

  [[nodiscard]] virtual SignalShape shape() const = 0;
  [[nodiscard]] virtual double position(Index site) const = 0;
  // The posterior of 16 blocks' signals: mean[channel][power] and variance[channel][power].
  virtual void signals(const TileValues *own, const double *other, TileValues *mean,
                       TileValues *variance) const = 0;
};

// The cut nearest to the middle of two edges that are at least 3 chunks apart.
constexpr Index cut_between(Index edge, Index other) {
  return (edge + other + kChunk) / (2 * kChunk) * kChunk;
}

} // namespace exactseg
