#include "models/regression/line_scanner.hpp"

#include <array>
#include <cmath>

#include "model/saved_states.hpp"
#include "models/regression/line_posterior.hpp"

namespace exactseg {
namespace {

// Givens rotations without square roots, for the row: design * p(0) + x * p' = y.
EXACTSEG_INLINE void add_row(LineFit &fit, Lanes design, Lanes x, Lanes y) {
  const Lanes dx = x - (design * fit.centre);
  const Lanes dy = y - (design * fit.level);
  const Lanes error = dy - (fit.slope * dx);
  const Lanes weight = multiply_add(design, design, fit.weight);
  const Lanes inverse = 1.0 / weight;
  const Lanes kept = fit.weight * inverse;
  const Lanes taken = design * inverse;
  const Lanes spread = multiply_add(kept * dx, dx, fit.spread);
  const Lanes scale = 1.0 / spread;
  const Lanes slope_kept = fit.spread * scale;
  fit.weight = weight;
  fit.centre = multiply_add(kept, fit.centre, taken * x);
  fit.level = multiply_add(kept, fit.level, taken * y);
  fit.spread = spread;
  fit.slope = multiply_add(slope_kept, fit.slope, (kept * dx * scale) * dy);
  fit.squares = multiply_add(kept * slope_kept * error, error, fit.squares);
}

class LineScanner final : public CoefficientScanner {
public:
  explicit LineScanner(const Design &design) : CoefficientScanner(design), design_(design) {}

  void scan(Index tile, Index patch, Patch &cost) override {
    begin_patch(tile, patch);
    std::array<TileValues, 3> lasts; // per start, for the tile's last end
    for (Index start = kTile - 1; start >= 0; --start) {
      const Blocks &blocks = grow(tile, patch, start);
      const Row own = line_cost(design_, blocks.fits);
      (own + blocks.constant).store(cost[start]);
      lasts[0][start] = last_of(own);
      lasts[1][start] = last_of(blocks.fits.back().squares);
      lasts[2][start] = last_of(blocks.fits.back().count);
    }
    note_excess(tile, max_of(Row(lasts[0]) - line_cost_at_best(design_, lasts[1], lasts[2])));
    first_costs_ = cost[0];
  }

  void floor(Index /*tile*/, Index /*patch*/, TileValues &floor) override {
    const Blocks &linked = state_[0];
    const Row at_best = row_of(linked.fits, [&](const LineFit &fit) {
      return design_.least_cost(fit.count, fit.squares) - (fit.count * per_point());
    });
    // The older sites may hold no data to link to.
    smaller(at_best + linked.constant, first_costs_).store(floor);
  }

  void skip(Index tile, Index patch) override {
    begin_patch(tile, patch);
    for (Index start = kTile - 1; start >= 0; --start) {
      grow(tile, patch, start);
    }
  }
  void save(Index slot) override { saved_.save(slot, state_.data(), copies()); }
  void restore(Index slot) override { saved_.restore(slot, state_.data(), copies()); }

  void scan_coefficients(Index tile, Index patch, Patch &cost, bool with_covariance,
                         Row *out) override {
    begin_patch(tile, patch);
    for (Index start = kTile - 1; start >= 0; --start) {
      const Blocks &blocks = grow(tile, patch, start);
      Row *mean = out + (start * (with_covariance ? 5 : 2));
      (line_cost(design_, blocks.fits, mean, with_covariance ? mean + 2 : nullptr) +
       blocks.constant)
          .store(cost[start]);
    }
  }

private:
  // Positions count from each block's last one with data.
  struct Blocks {
    LineFits fits;
    Row constant; // what line_cost leaves out
  };

  [[nodiscard]] Index copies() const { return design_.is_correlated ? 2 : 1; }
  [[nodiscard]] double per_point() const { return design_.learns_variance ? 0.5 : 0.0; }

  void begin_patch(Index tile, Index patch) {
    constexpr double kNothing = 1.0 / kFlatPrior;
    for (Index copy = 0; patch == tile && copy < copies(); ++copy) {
      state_[copy].fits.fill({kNothing, 0.0, 0.0, kNothing, 0.0, 0.0, 0.0, 0.0, 0.0});
      state_[copy].constant = 0.0;
    }
  }

  // The blocks that open at the next older site. One without data has those of the one before.
  const Blocks &grow(Index tile, Index patch, Index start) {
    const Index site = (patch * kTile) + start;
    Blocks &linked = state_[0];
    Blocks &opened = state_[copies() - 1];
    if (!design_.has_data(site)) {
      return opened;
    }
    const NormalSites &sites = design_.sites;
    const Row holds = ends_from(patch == tile ? start : 0);
    const Row x = holds * (sites.position[site] - Row(&design_.latest_position[tile * kTile]));
    const double y = *design_.site_mean(site);
    const double root = std::sqrt(sites.weight[site]);
    const double count = sites.count[site];
    const double scatter = design_.scatter[site];
    const bool is_correlated = design_.is_correlated;
    const LineLink link = is_correlated ? design_.line_link(site) : LineLink{};
    for (Index p = 0; p < kPacketsPerRow; ++p) {
      const Lanes is_held(holds.part[p]);
      const Lanes position(x.part[p]);
      LineFit fit = linked.fits[p];
      fit.middle = fit.reach = position * 0.5;
      fit.count = multiply_add(is_held, count, fit.count);
      fit.squares = multiply_add(is_held, scatter, fit.squares);
      if (is_correlated) {
        add_row(linked.fits[p] = fit, is_held * link.design,
                multiply_add(position, link.design, is_held * link.position),
                is_held * ((y * link.design) + link.value));
      }
      add_row(fit, is_held * root, position * root, is_held * (y * root));
      opened.fits[p] = fit;
    }
    opened.constant = multiply_add(holds, count * per_point(), linked.constant);
    linked.constant = multiply_add(holds, sites.log_spread[site], opened.constant);
    return opened;
  }

  TileValues first_costs_{};
  std::array<Blocks, 2> state_{}; // as linked and, in correlated noise, as opened
  SavedStates<Blocks> saved_;
  const Design &design_;
};

} // namespace

std::unique_ptr<CoefficientScanner> line_scanner(const Design &design) {
  return std::make_unique<LineScanner>(design);
}

} // namespace exactseg
