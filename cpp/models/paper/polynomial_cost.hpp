// The Gaussian model's cost: the weighted RSS about a block's least-squares polynomial.
#pragma once

#include <memory>
#include <type_traits>
#include <vector>

#include "model/block_cost.hpp"
#include "models/paper/series.hpp"

namespace exactseg {

constexpr Index kMaxDegree = 5;

// Calls action(std::integral_constant<Index, degree>()).
template <Index Degree = 0, typename Action> auto with_degree(Index degree, const Action &action) {
  if constexpr (Degree < kMaxDegree) {
    if (degree != Degree) {
      return with_degree<Degree + 1>(degree, action);
    }
  }
  return action(std::integral_constant<Index, Degree>());
}

// A patch's polynomials, in powers of u = origin - x.
struct PatchFits {
  TileValues origin{};             // at or near the last site of each block
  std::vector<Patch> coefficients; // [channel][power]
  std::vector<Patch> leverage;     // [power] of the fit's variance per unit noise; may be empty
};

class FitScanner : public CostScanner {
public:
  virtual void scan_fits(Index tile, Index patch, Patch &cost, PatchFits &fits) = 0;

  // The running fits. Restoring an earlier copy lets a patch be scanned again.
  std::vector<TileValues> state;
};

class PolynomialCost final : public BlockCost {
public:
  explicit PolynomialCost(const Series &series);
  [[nodiscard]] PolynomialCost mirrored() const;

  [[nodiscard]] Index size() const override { return sites_.size; }
  [[nodiscard]] Index min_size() const override { return min_size_; }
  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override { return fit_scanner(false); }
  [[nodiscard]] bool splits_freely() const override { return true; }
  [[nodiscard]] std::unique_ptr<RangeCosts> range_costs() const override;
  [[nodiscard]] std::unique_ptr<FitScanner> fit_scanner(bool with_leverage) const;
  [[nodiscard]] const Sites &sites() const { return sites_; }

private:
  using Gains = std::shared_ptr<const std::vector<double>>;
  PolynomialCost(Sites sites, Index degree, Index min_size, Gains gains);

  Sites sites_;
  Index degree_;
  Index min_size_;
  std::vector<double> spread_; // as in Series
  Gains gains_;                // set on an even grid
};

} // namespace exactseg
