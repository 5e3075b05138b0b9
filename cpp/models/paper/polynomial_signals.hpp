// Sums of the blocks' polynomials, for the posterior mean and variance of the signal.
#pragma once

#include <memory>
#include <vector>

#include "model/block_model.hpp"
#include "model/saved_states.hpp"
#include "models/paper/polynomial_cost.hpp"

namespace exactseg {

// Leaves the polynomials of the latest patch in `fits`.
class PolynomialSignals : public SignalScanner {
public:
  PolynomialSignals(const Series &series, const PolynomialCost &cost, bool with_leverage)
      : scanner_(cost.fit_scanner(with_leverage)) {
    fits.coefficients.resize(series.channels * (series.degree + 1));
    fits.leverage.resize(with_leverage ? (2 * series.degree) + 1 : 0);
  }

  void skip(Index tile, Index patch) final { scanner_->scan(tile, patch, unused_); }
  void save(Index slot) final { saved_.save(slot, scanner_->state.data(), state_size()); }
  void restore(Index slot) final { saved_.restore(slot, scanner_->state.data(), state_size()); }
  void scan(Index tile, Index patch, Patch &cost) final {
    scanner_->scan_fits(tile, patch, cost, fits);
  }

  PatchFits fits;

private:
  [[nodiscard]] Index state_size() const { return length(scanner_->state); }

  Patch unused_{};
  std::unique_ptr<FitScanner> scanner_;
  SavedStates<TileValues> saved_;
};

// term(i) = fit(i)
std::unique_ptr<SignalScanner> polynomial_means(const Series &series, const PolynomialCost &cost);

// term(i) = (fit(i) - mean(i))^2 + spread * leverage(i)
std::unique_ptr<SignalScanner> polynomial_variances(const Series &series,
                                                    const PolynomialCost &cost, const double *mean,
                                                    Monitor &monitor);

} // namespace exactseg
