// For a line, a link is like a point of its own, with another weight, position and value. So a
// FitTable of those points serves correlated noise too.
#include "models/regression/line_ranges.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "model/fit_table.hpp"
#include "models/regression/line_posterior.hpp"
#include "support/log_value.hpp"

namespace exactseg {
namespace {

// Sums of ranges, which keep their digits whatever came before.
class RunningSum {
public:
  explicit RunningSum(const std::vector<double> &values) : sums_(1, {0.0, 0.0}) {
    for (const double value : values) {
      LogValue sum = exact_sum(sums_.back().rounded, value);
      sum.correction += sums_.back().correction;
      sums_.push_back(sum);
    }
  }
  [[nodiscard]] double between(Index start, Index stop) const {
    return (sums_[stop].rounded - sums_[start].rounded) +
           (sums_[stop].correction - sums_[start].correction);
  }

private:
  std::vector<LogValue> sums_;
};

struct LinkPoints {
  explicit LinkPoints(const Design &design)
      : size(design.layout.sites()), position(design.sites.position), row_position(position),
        weight(position.size()), value(position.size()) {
    for (Index site = 0; site < size; ++site) {
      if (!design.has_data(site)) {
        position[site] = design.position[design.layout.first_point[site]];
        continue;
      }
      const LineLink link = design.line_link(site);
      const double factor = link.design != 0.0 ? link.design : 1e-30 * design.sites.own[site];
      row_position[site] += link.position / factor;
      weight[site] = factor * factor;
      value[site] = *design.site_mean(site) + (link.value / factor);
    }
  }
  [[nodiscard]] FitData data() const {
    return {size, position.data(), row_position.data(), weight.data(), {value.data()}};
  }

  Index size;
  std::vector<double> position;
  std::vector<double> row_position;
  std::vector<double> weight;
  std::vector<double> value;
};

// A half's summary. Positions count from the cut, where the line has the value `intercept`.
// The outer site is the half's furthest with data.
enum Field : std::uint8_t {
  kWeight,
  kCentre,
  kSpread,
  kIntercept,
  kSlope,
  kSquares,
  kCount,
  kOuterPosition,
  kOuterWeight,
  kOuterValue,
  kOuterLogSpread, // of the link across the half's edge
  kFields
};

// It works relative to the other half's line, so that a steep one costs no digits.
LineFits joined(const TileValues *own, const double *other) {
  LineFits fits;
  for (Index p = 0; p < kPacketsPerRow; ++p) {
    const auto of = [&](Field field) { return Lanes(&own[field][p * kPacketSize]); };
    const Lanes slope_gap = of(kSlope) - other[kSlope];
    const Lanes gap = multiply_add(slope_gap, of(kCentre), of(kIntercept) - other[kIntercept]);
    const Lanes distance = of(kCentre) - other[kCentre];
    LineFit &fit = fits[p];
    fit.weight = of(kWeight) + other[kWeight];
    const Lanes share = of(kWeight) / fit.weight;
    const Lanes pull = share * other[kWeight];
    fit.spread = multiply_add(pull * distance, distance, of(kSpread) + other[kSpread]);
    const Lanes turn = multiply_add(pull * distance, gap, slope_gap * of(kSpread)) / fit.spread;
    fit.centre = multiply_add(share, distance, other[kCentre]);
    fit.level = (share * gap) + multiply_add(fit.centre, other[kSlope], other[kIntercept]);
    fit.slope = turn + other[kSlope];
    const Lanes own_turn = slope_gap - turn;
    const Lanes step = gap - (turn * distance);
    const Lanes rise =
        (pull * step * step) + (own_turn * own_turn * of(kSpread)) + (turn * turn * other[kSpread]);
    fit.squares = (of(kSquares) + other[kSquares]) + rise;
    fit.count = of(kCount) + other[kCount];
    fit.middle = (of(kOuterPosition) + other[kOuterPosition]) * 0.5;
    fit.reach = (of(kOuterPosition) - other[kOuterPosition]) * 0.5;
  }
  return fits;
}

class LineRanges final : public RangeCosts {
public:
  LineRanges(const Design &design, LinkPoints points)
      : design_(design), points_(std::move(points)), table_(points_.data()),
        counts_(design.sites.count), scatters_(design.scatter),
        log_spreads_(design.sites.log_spread) {}

  [[nodiscard]] Index width() const override { return kFields; }

  double summarise(Index cut, Index edge, double *half) const override {
    const double log_spread = fit_half(cut, edge, half);
    return log_spread +
           (0.5 * (design_.learns_variance ? half[kCount] : std::exchange(half[kSquares], 0.0)));
  }

  void join(const TileValues *own, const double *others, const JoinOutput &out) const override {
    for (Index j = 0; j < out.count; ++j, others += kFields) {
      line_cost(design_, joined(own, others)).store(out[j]);
    }
  }

  // In correlated noise, the value beyond the edge could make the outer site's link fit exactly.
  // So that site's own row, by which the block opens there, is taken out of the least squares.
  void join_floors(const TileValues *own, const double *others,
                   const JoinOutput &out) const override {
    constexpr double kRounding = 1e-9;
    for (Index j = 0; j < out.count; ++j, others += kFields) {
      const double weight = design_.is_correlated ? others[kOuterWeight] : 0.0;
      const auto floor = [&](const LineFit &fit) {
        const Lanes x = others[kOuterPosition] - fit.centre;
        const Lanes error = others[kOuterValue] - multiply_add(fit.slope, x, fit.level);
        const Lanes leverage = weight * ((1.0 / fit.weight) + (x * x / fit.spread));
        const Lanes dropped = weight * error * error / larger((1.0 - kRounding) - leverage, 1e-100);
        const Lanes energy = (fit.squares - dropped) * 0.5;
        const Lanes order = fit.count * 0.5;
        return design_.learns_variance ? GammaPrecision::floor(order, energy) - order : energy;
      };
      (row_of(joined(own, others), floor) + others[kOuterLogSpread]).store(out[j]);
    }
  }

  // Whatever its span, a longer block pays at least as much for its level as a flat one here.
  void join_bases(const TileValues *own, const double *others,
                  const JoinOutput &out) const override {
    for (Index j = 0; j < out.count; ++j, others += kFields) {
      const LineFits fits = joined(own, others);
      const Row log_det = row_of(fits, [&](const LineFit &fit) {
        return log_one_plus(fit.weight * design_.level_spread, 1.0 / design_.level_spread);
      });
      const Row at_best = line_cost_at_best(design_, row_of(fits, &LineFit::squares),
                                            row_of(fits, &LineFit::count));
      multiply_add(log_det, 0.5, at_best).store(out[j]);
    }
  }

  [[nodiscard]] double excess(Index edge, bool is_mirrored) const override {
    const Index longest = is_mirrored ? points_.size - edge : edge;
    const auto block_of = [&](Index sites) {
      return is_mirrored ? whole(edge, edge + sites) : whole(edge - sites, edge);
    };
    Index sites = 4 * kChunk;
    if (longest <= sites) {
      return 0.0;
    }
    double highest = 0.0;
    for (LineFit inner = block_of(sites); sites < longest;) {
      sites = std::min(sites + (sites / 2), longest);
      const LineFit outer = block_of(sites);
      highest = std::max(highest, excess_between(inner, outer));
      inner = outer;
    }
    // One doubling is for the starts that were pruned, and one for the choice of degree.
    return highest + (2.0 * kLog2);
  }

  [[nodiscard]] double cancellation(Index sites, double join) const override {
    return design_.learns_variance ? (11.0 * join) + (5.0 * static_cast<double>(sites + 1024))
                                   : join + 1024.0;
  }

  [[nodiscard]] SignalShape shape() const override { return {1, 2}; }
  [[nodiscard]] double position(Index site) const override { return table_.position(site); }
  void signals(const TileValues *own, const double *other, TileValues *mean,
               TileValues *variance) const override {
    std::array<Row, 2> means;
    std::array<Row, 3> covariance;
    line_cost(design_, joined(own, other), means.data(), covariance.data());
    covariance[1] = covariance[1] * 2.0;
    store_rows(means, mean);
    store_rows(covariance, variance);
  }

private:
  [[nodiscard]] Index next_with_data(Index site) const {
    while (site < points_.size && !design_.has_data(site)) {
      ++site;
    }
    return site;
  }

  // Returns the links' log_spread.
  double fit_half(Index cut, Index edge, double *half) const {
    const NormalSites &sites = design_.sites;
    const bool opens = edge < cut;
    const Index next = next_with_data(edge);
    Index outer = opens ? next : edge - 1;
    while (!design_.has_data(outer)) {
      --outer;
    }
    const Index linked_edge = opens && design_.is_correlated ? outer + 1 : edge;
    std::array<double, 5> fit{};
    const auto [start, stop] = std::minmax(cut, edge);
    half[kSquares] =
        scatters_.between(start, stop) + (opens && cut - linked_edge < kChunk
                                              ? table_.fit_few(cut, linked_edge, fit.data())
                                              : table_.fit_half(cut, linked_edge, fit.data()));
    half[kWeight] = fit[0];
    half[kCentre] = fit[1] / fit[0];
    half[kSpread] = std::max(fit[2] - (fit[1] * half[kCentre]), 0.0);
    half[kIntercept] = fit[3];
    half[kSlope] = fit[4];
    half[kCount] = counts_.between(start, stop);
    half[kOuterPosition] = sites.position[outer] - position(cut);
    half[kOuterWeight] = sites.weight[outer];
    half[kOuterValue] = *design_.site_mean(outer);
    half[kOuterLogSpread] = sites.log_spread[next];
    if (linked_edge != edge) {
      add_outer_site(half);
    }
    return log_spreads_.between(std::min(cut, linked_edge), stop);
  }

  static void add_outer_site(double *half) {
    const double distance = half[kOuterPosition] - half[kCentre];
    const double error =
        half[kOuterValue] - (half[kIntercept] + (half[kSlope] * half[kOuterPosition]));
    const double share = half[kOuterWeight] / (half[kWeight] + half[kOuterWeight]);
    const double pull = share * half[kWeight];
    const double spread = half[kSpread] + (pull * distance * distance);
    const double turn = pull * distance * error / spread;
    half[kSquares] += pull * error * error * half[kSpread] / spread;
    half[kWeight] += half[kOuterWeight];
    half[kCentre] += share * distance;
    half[kSpread] = spread;
    half[kIntercept] += (share * error) - (turn * half[kCentre]);
    half[kSlope] += turn;
  }

  // In every lane, with all its squares, and with positions as in the design.
  [[nodiscard]] LineFit whole(Index start, Index stop) const {
    const Index cut = cut_between(start, stop);
    std::array<double, kFields> half{};
    std::array<TileValues, kFields> own{};
    fit_half(cut, stop, half.data());
    for (Index k = 0; k < kFields; ++k) {
      own[k].fill(half[k]);
    }
    fit_half(cut, start, half.data());
    LineFit fit = joined(own.data(), half.data())[0];
    fit.centre = fit.centre + position(cut);
    fit.middle = fit.middle + position(cut);
    return fit;
  }

  // For any block between two nested ones. Its Gram matrix lies between theirs, which bounds the
  // determinant (Hadamard). Its fit p has |p|^2 <= |y|^2, which bounds p's level and slope, and
  // with them what the prior adds to the squares.
  [[nodiscard]] double excess_between(const LineFit &inner, const LineFit &outer) const {
    const auto square = [](Lanes x) { return x * x; };
    const auto furthest_middle = [&](const LineFit &fit) {
      return larger(square(inner.middle - fit.centre), square(outer.middle - fit.centre));
    };
    const Lanes level_variance = square(design_.level_spread);
    const Lanes shape_variance = square(design_.shape_spread);
    const Lanes moment = outer.spread + (outer.weight * furthest_middle(outer));
    const Lanes det = ((outer.weight * level_variance) + 1.0) *
                      ((moment * shape_variance / square(inner.reach)) + 1.0);
    const Lanes total =
        outer.squares + (outer.weight * square(outer.level)) + (outer.spread * square(outer.slope));
    const Lanes leverage = (1.0 / inner.weight) + (furthest_middle(inner) / inner.spread);
    const Lanes added = total * ((leverage / level_variance) +
                                 (square(outer.reach) / (inner.spread * shape_variance)));
    const double shape = design_.variance.shape;
    const Lanes misfit = design_.learns_variance
                             ? multiply_add(outer.count, 0.5, shape) *
                                   log_one_plus(added, inner.squares + (2 * shape))
                             : added * 0.5;
    return first_of(multiply_add(logarithm(det), 0.5, misfit));
  }

  const Design &design_;
  LinkPoints points_;
  FitTable<2> table_;
  RunningSum counts_;
  RunningSum scatters_;
  RunningSum log_spreads_;
};

} // namespace

std::unique_ptr<RangeCosts> line_ranges(const Design &design) {
  LinkPoints points(design);
  if (8.0 * design.shape_spread < design.level_spread || !is_well_spread(points.data(), 2)) {
    return nullptr;
  }
  return std::make_unique<LineRanges>(design, std::move(points));
}

} // namespace exactseg
