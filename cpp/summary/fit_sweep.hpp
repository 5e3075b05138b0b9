// Visits every kept block with its probability and its polynomial.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "cost/polynomial_cost.hpp"
#include "posterior/block_law.hpp"

namespace exactseg {

// Sums over blocks for the points first .. first + points - 1.
struct PointSums {
  PointSums(Index first_point, Index points, Index channels)
      : first(first_point), mass(points), values(channels, std::vector<double>(points)) {}

  Index first;
  std::vector<double> mass; // of the blocks that hold the point
  std::vector<std::vector<double>> values;
};

struct WeighedPatch {
  Patch probability{};
  PatchFits fits;
  Index tile = 0;
  Index patch = 0;

  [[nodiscard]] bool is_diagonal() const { return tile == patch; }
  [[nodiscard]] Index starts(const Series &series) const {
    return std::min(kTile, series.sites() - (patch * kTile));
  }
};

// Takes a tile's patches from the oldest to the diagonal. Running sums over the starts then hold
// just the blocks that contain the current site, so no polynomial is used outside its block.
class PatchVisitor {
public:
  virtual ~PatchVisitor() = default;
  virtual void begin_tile() = 0;
  virtual void visit(WeighedPatch &patch, PointSums &sums) = 0;
};

struct Sweep {
  const Series &series;
  const PolynomialCost &cost;
  const BlockLaw &law;
};

// The tiles are shared out in stretches that do not depend on the number of threads, and the
// stretches are added in order, so the sums do not either.
PointSums sweep_fits(const Sweep &sweep, bool with_leverage,
                     const std::function<std::unique_ptr<PatchVisitor>()> &make_visitor,
                     Monitor &monitor);

} // namespace exactseg
