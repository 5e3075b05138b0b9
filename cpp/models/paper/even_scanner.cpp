#include "models/paper/even_scanner.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "support/row.hpp"

namespace exactseg {
namespace {

// The table has a line per power and a last one for the RSS. Entry kTile + L belongs to length L,
// and the zeros before it leave a fit untouched while the start has not passed the end.
constexpr Index line_length(Index longest) { return kTile + longest + 1; }

// Powers are taken about the middle of the shortest block, whose fit would cancel most otherwise.
constexpr double origin_shift(Index degree) { return static_cast<double>(degree) / 2.0; }

// The fit to a unit value at the last of L points, and zeros at the others, is
// sum_k p_k(last) p_k(u) / |p_k|^2, over the monic Gram polynomials p_k.
template <Index Degree> void fill_gains(Index block_length, double *entry, Index line) {
  const auto size = static_cast<double>(block_length);
  const double middle = (size - 1) / 2;
  std::array<double, Degree + 1> gain{};
  std::array<double, Degree + 2> previous{};
  std::array<double, Degree + 2> current{1};
  double previous_at_last = 0;
  double at_last = 1;
  double norm = size;
  double ratio = 0; // |p_k|^2 / |p_(k-1)|^2
  double unexplained = 1;
  for (Index k = 0; k <= std::min(Degree, block_length - 1); ++k) {
    std::array<double, Degree + 2> next{};
    for (Index power = 0; power <= k; ++power) {
      gain[power] += at_last / norm * current[power];
      next[power] -= ((middle - origin_shift(Degree)) * current[power]) + (ratio * previous[power]);
      next[power + 1] = current[power];
    }
    const auto order = static_cast<double>(k + 1);
    unexplained *= (size - order) / (size + order - 1);
    previous = std::exchange(current, next);
    previous_at_last = std::exchange(at_last, (middle * at_last) - (ratio * previous_at_last));
    ratio = order * order * ((size * size) - (order * order)) / ((16 * order * order) - 4);
    norm *= ratio;
  }
  for (Index power = 0; power <= Degree; ++power) {
    entry[power * line] = gain[power];
  }
  entry[(Degree + 1) * line] = unexplained; // 1 - the last point's leverage
}

template <Index Degree> class EvenScanner final : public FitScanner {
public:
  EvenScanner(const Sites &sites, const std::vector<double> &gains) : sites_(sites), gains_(gains) {
    state.resize(sites.channels * (kTerms + 1));
  }

  void scan(Index tile, Index patch, Patch &cost) override {
    scan_channels<false>(tile, patch, cost, nullptr);
  }
  void scan_fits(Index tile, Index patch, Patch &cost, PatchFits &fits) override {
    (Row(&sites_.position[tile * kTile]) - origin_shift(Degree)).store(fits.origin);
    scan_channels<true>(tile, patch, cost, fits.coefficients.data());
  }

private:
  static constexpr Index kTerms = Degree + 1;

  template <bool KeepFits> void scan_channels(Index tile, Index patch, Patch &cost, Patch *fits) {
    if (patch == tile) {
      std::fill(state.begin(), state.end(), TileValues{});
    }
    const Index shortest = first_end(tile) - (patch * kTile) - (kTile - 1);
    scan_channel<KeepFits, false>(0, patch, shortest, cost, fits);
    for (Index c = 1; c < sites_.channels; ++c) {
      scan_channel<KeepFits, true>(c, patch, shortest, cost, fits);
    }
  }

  template <bool KeepFits, bool AddsToCost>
  EXACTSEG_INLINE void scan_channel(Index c, Index patch, Index shortest, Patch &cost,
                                    Patch *fits) {
    const auto keep = [&](Index start, const Row &rss, const std::array<Row, kTerms> &fit) {
      (AddsToCost ? rss + cost[start] : rss).store(cost[start]);
      if constexpr (KeepFits) {
        EXACTSEG_UNROLL
        for (Index k = 0; k < kTerms; ++k) {
          fit[k].store(fits[(c * kTerms) + k][start]);
        }
      }
    };
    const double *y = sites_.channel(c) + (patch * kTile);
    if constexpr (Degree == 0) {
      grow_levels(y, shortest, &state[c * (kTerms + 1)], keep);
    } else {
      grow_polynomials(y, shortest, &state[c * (kTerms + 1)], keep);
    }
  }

  // error = y - fit(u);  fit += gain * error;  RSS += (1 - leverage) * error^2
  template <typename Keep>
  EXACTSEG_INLINE void grow_polynomials(const double *y, Index shortest, TileValues *saved,
                                        const Keep &keep) const {
    static constexpr TileValues kEnds{{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    const Index line = line_length(sites_.stride);
    const double *gain = gains_.data() + kTile + shortest;
    std::array<Row, kTerms> fit = load_rows<kTerms>(saved);
    Row rss = saved[kTerms];
    Row u = Row(kEnds) + (static_cast<double>(shortest - 1) - origin_shift(Degree));
    for (Index start = kTile - 1; start >= 0; --start, ++gain, u = u + 1.0) {
      const Row error = y[start] - evaluate(fit, u);
      EXACTSEG_UNROLL
      for (Index k = 0; k < kTerms; ++k) {
        fit[k] = multiply_add(Row(gain + (k * line)), error, fit[k]);
      }
      rss = multiply_add(Row(gain + (kTerms * line)) * error, error, rss);
      keep(start, rss, fit);
    }
    store_rows(fit, saved);
    rss.store(saved[kTerms]);
  }

  // The same for a constant, with the residual y - fit = (1 - leverage) * error as the state.
  // Each error then follows from the last by one multiply-add, which halves the time.
  template <typename Keep>
  EXACTSEG_INLINE void grow_levels(const double *y, Index shortest, TileValues *saved,
                                   const Keep &keep) const {
    const double *unexplained = gains_.data() + line_length(sites_.stride) + kTile + shortest;
    Row error = Row(saved[0]) + (shortest > 0 ? y[kTile - 1] - y[kTile] : 0.0);
    Row rss = saved[1];
    EXACTSEG_UNROLL
    for (Index start = kTile - 1; start >= 0; --start) {
      const Row share(unexplained + (kTile - 1 - start));
      const Row residual = share * error;
      rss = multiply_add(residual, error, rss);
      keep(start, rss, {y[start] - residual});
      error = start > 0 ? multiply_add(share, error, y[start - 1] - y[start]) : residual;
    }
    error.store(saved[0]);
    rss.store(saved[1]);
  }

  const Sites &sites_;
  const std::vector<double> &gains_;
};

} // namespace

std::vector<double> even_gains(Index degree, Index longest) {
  const Index line = line_length(longest);
  std::vector<double> gains((degree + 2) * line);
  with_degree(degree, [&](auto fixed) {
    for (Index block_length = 1; block_length <= longest; ++block_length) {
      fill_gains<fixed()>(block_length, &gains[kTile + block_length], line);
    }
  });
  return gains;
}

std::unique_ptr<FitScanner> even_scanner(const Sites &sites, Index degree,
                                         const std::vector<double> &gains) {
  return with_degree(degree, [&](auto fixed) -> std::unique_ptr<FitScanner> {
    return std::make_unique<EvenScanner<fixed()>>(sites, gains);
  });
}

} // namespace exactseg
