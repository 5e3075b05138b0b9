// The blocks that cross one cut: every edge of one set with every edge of another.
#pragma once

#include <unordered_map>
#include <utility>
#include <vector>

#include "far/panel.hpp"
#include "model/range_costs.hpp"

namespace exactseg {

// Summaries of halves, one after another.
struct Halves {
  std::vector<double> values; // [half][width]
  std::vector<double> parts;  // of the cost
};

// The own edges lie along a Panel's lines, and each other edge has a line. The own halves should
// not be much longer than the others.
class Crossing {
public:
  explicit Crossing(const RangeCosts &ranges) : ranges_(ranges), width_(ranges.width()) {}

  void set_own(Index cut, const Index *edges, Index count);
  void set_others(const Index *edges, Index count);
  // The others stay valid for as long as the cut does, so they can be put aside and brought back.
  void swap_others(Halves &halves) { std::swap(others_, halves); }

  // The padding repeats the last own edge.
  void joins(Panel &out) const { fill(&RangeCosts::join, out); }
  void costs(Panel &out) const;
  void floors(Panel &out) const;
  void bases(Panel &out) const;
  void signals(Index group, Index other, TileValues *mean, TileValues *variance) const {
    ranges_.signals(&own_[group * width_], &others_.values[other * width_], mean, variance);
  }

  [[nodiscard]] Index cut() const { return cut_; }
  [[nodiscard]] const Panel &own_parts() const { return own_parts_; }

private:
  void fill(decltype(&RangeCosts::join) join, Panel &out) const;
  void add_parts(Panel &out) const;

  const RangeCosts &ranges_;
  Index width_;
  Index cut_ = 0;
  std::vector<TileValues> own_; // [group][width]
  Halves others_;
  Panel own_parts_;
  std::vector<double> half_;
};

// A series' range costs as one of its two passes sees them.
struct RangeView {
  const RangeCosts *ranges = nullptr;
  Index size = 0;
  bool is_mirrored = false;

  // Between the pass's edges and the series' own, in either direction.
  [[nodiscard]] Index edge(Index t) const { return is_mirrored ? size - t : t; }
};

// So many tiles share a cut, and with it the summaries of their starts.
constexpr Index kTilesPerCut = 8;

// The patches before this one are distant from the tile.
constexpr Index distant_patches(Index tile) { return ((tile / kTilesPerCut) - 1) * kTilesPerCut; }

// A tile's distant patches, in any order.
class DistantScanner {
public:
  explicit DistantScanner(const RangeView &view) : view_(view), crossing_(*view.ranges) {}

  void scan(Index tile, Index patch, Patch &cost);
  [[nodiscard]] const TileValues &bases(Index tile, Index start);
  [[nodiscard]] const TileValues &floors(Index tile, Index start);
  // After `scan`: the tile's ends are its own edges, and the patch's starts the others.
  [[nodiscard]] const Crossing &crossing() const { return crossing_; }

private:
  void turn_to(Index tile, Index first_start, Index count);

  RangeView view_;
  Crossing crossing_;
  Panel values_;
  Index tile_ = -1;
  std::unordered_map<Index, Halves> known_; // by twice the first start, plus 1 for a whole patch
  Halves *lent_ = nullptr;                  // to the crossing
};

} // namespace exactseg
