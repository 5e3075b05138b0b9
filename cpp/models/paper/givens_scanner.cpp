#include "models/paper/givens_scanner.hpp"

#include <algorithm>
#include <array>

#include "support/row.hpp"

namespace exactseg {
namespace {

// Starting the pivots here, not at 0, spares a branch for blocks that are still too short.
constexpr double kEmptyPivot = 1e-200;

// Keeps X'WX = R'DR, with R unit upper triangular, and per channel the rotated values and the RSS.
template <Index Degree> class GivensScanner final : public FitScanner {
public:
  explicit GivensScanner(const Sites &sites) : sites_(sites) {
    state.resize((kTerms * kTerms) + (sites.channels * (kTerms + 1)));
  }

  void scan(Index tile, Index patch, Patch &cost) override {
    scan_sites(tile, patch, cost, nullptr);
  }
  void scan_fits(Index tile, Index patch, Patch &cost, PatchFits &fits) override {
    Row(&sites_.position[tile * kTile]).store(fits.origin);
    scan_sites(tile, patch, cost, &fits);
  }

private:
  static constexpr Index kTerms = Degree + 1;
  using Terms = std::array<Row, kTerms>;

  // D lies on the diagonal, R above it.
  TileValues &factor(Index row, Index column) { return state[(row * kTerms) + column]; }
  TileValues *channel_state(Index c) { return &state[(kTerms * kTerms) + (c * (kTerms + 1))]; }

  void scan_sites(Index tile, Index patch, Patch &cost, PatchFits *fits) {
    if (patch == tile) {
      std::fill(state.begin(), state.end(), TileValues{});
      EXACTSEG_UNROLL
      for (Index k = 0; k < kTerms; ++k) {
        factor(k, k).fill(kEmptyPivot);
      }
    }
    const Row origin(&sites_.position[tile * kTile]);
    for (Index start = kTile - 1; start >= 0; --start) {
      const Index site = (patch * kTile) + start;
      Row weight = sites_.weight[site];
      if (patch == tile) {
        weight = weight * ends_from(start);
      }
      add_site(site, origin - sites_.position[site], weight).store(cost[start]);
      if (fits != nullptr) {
        solve(start, fits->coefficients);
        if (!fits->leverage.empty()) {
          expand_leverage(start, fits->leverage);
        }
      }
    }
  }

  // Rotates the row (1, u, u^2, ... | y) into the factor, and returns the RSS of all channels.
  EXACTSEG_INLINE Row add_site(Index site, const Row &u, Row weight) {
    Terms design;
    Terms kept;
    Terms taken;
    design[0] = 1.0;
    EXACTSEG_UNROLL
    for (Index k = 1; k < kTerms; ++k) {
      design[k] = design[k - 1] * u;
    }
    const auto rotate = [&](Index k, TileValues &entry, Row &incoming) {
      const Row old = entry;
      multiply_add(kept[k], old, taken[k] * incoming).store(entry);
      incoming = incoming - (design[k] * old);
    };
    EXACTSEG_UNROLL
    for (Index k = 0; k < kTerms; ++k) {
      const Row weighted = weight * design[k];
      const Row pivot = multiply_add(weighted, design[k], factor(k, k));
      const Row inverse = 1.0 / pivot;
      kept[k] = inverse * factor(k, k);
      taken[k] = inverse * weighted;
      weight = weight * kept[k];
      pivot.store(factor(k, k));
      for (Index column = k + 1; column < kTerms; ++column) {
        rotate(k, factor(k, column), design[column]);
      }
    }
    Row total = 0.0;
    for (Index c = 0; c < sites_.channels; ++c) {
      TileValues *rotated = channel_state(c);
      Row error = sites_.channel(c)[site];
      EXACTSEG_UNROLL
      for (Index k = 0; k < kTerms; ++k) {
        rotate(k, rotated[k], error);
      }
      const Row rss = multiply_add(weight * error, error, rotated[kTerms]);
      rss.store(rotated[kTerms]);
      total = total + rss;
    }
    return total;
  }

  void solve(Index start, std::vector<Patch> &coefficients) {
    for (Index c = 0; c < sites_.channels; ++c) {
      Patch *fit = &coefficients[c * kTerms];
      EXACTSEG_UNROLL
      for (Index k = Degree; k >= 0; --k) {
        Row value = channel_state(c)[k];
        for (Index column = k + 1; column < kTerms; ++column) {
          value = value - (Row(factor(k, column)) * fit[column][start]);
        }
        value.store(fit[k][start]);
      }
    }
  }

  // leverage(u) = sum_k p_k(u)^2 / D_k, with the orthogonal p_k(u) = u^k - sum_j R_jk p_j(u)
  void expand_leverage(Index start, std::vector<Patch> &leverage) {
    std::array<Terms, kTerms> orthogonal;
    std::array<Row, (2 * Degree) + 1> total;
    total.fill(0.0);
    EXACTSEG_UNROLL
    for (Index k = 0; k < kTerms; ++k) {
      orthogonal[k].fill(0.0);
      orthogonal[k][k] = 1.0;
      for (Index j = 0; j < k; ++j) {
        for (Index power = 0; power <= j; ++power) {
          orthogonal[k][power] = orthogonal[k][power] - (orthogonal[j][power] * factor(j, k));
        }
      }
      const Row inverse = Row(1.0) / factor(k, k);
      for (Index i = 0; i <= k; ++i) {
        const Row scaled = inverse * orthogonal[k][i];
        for (Index j = 0; j <= k; ++j) {
          total[i + j] = multiply_add(scaled, orthogonal[k][j], total[i + j]);
        }
      }
    }
    for (Index power = 0; power <= 2 * Degree; ++power) {
      total[power].store(leverage[power][start]);
    }
  }

  const Sites &sites_;
};

} // namespace

std::unique_ptr<FitScanner> givens_scanner(const Sites &sites, Index degree) {
  return with_degree(degree, [&](auto fixed) -> std::unique_ptr<FitScanner> {
    return std::make_unique<GivensScanner<fixed()>>(sites);
  });
}

} // namespace exactseg
