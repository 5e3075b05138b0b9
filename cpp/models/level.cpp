// A constant level in normal noise: level ~ N(0, variance / kappa). The variance is 1, or its
// inverse is Gamma(shape, shape).
#include <utility>

#include "models/shared/additive.hpp"
#include "models/shared/gamma_precision.hpp"
#include "models/shared/normal_sites.hpp"
#include "stream/additive_stream.hpp"
#include "support/keyed_random.hpp"

namespace exactseg {
namespace {

// Each row says that response = design * (level - reference) + noise.
template <bool LearnsVariance, typename Real = double> class LevelFormula {
public:
  static constexpr Index kStats = 5;
  static constexpr Index kSizeTerms = LearnsVariance ? 4 : 3;
  // The sums of design^2, design * response, response^2, half the points, and log_spread.
  using Stats = std::array<Lanes, kStats>;
  // 1 / precision, the weight of the level's distance from the prior's, a constant, the order.
  using SizeTerms = std::array<Lanes, kSizeTerms>;
  using Reference = Real;

  explicit LevelFormula(const ModelInput &input)
      : kappa_(input.setting("kappa")), variance_{input.setting("shape")} {}

  static EXACTSEG_INLINE Stats terms_of(Lanes design, Lanes response, Lanes scatter, Lanes count,
                                        Lanes log_spread) {
    return {design * design, design * response, multiply_add(response, response, scatter),
            count * 0.5, log_spread};
  }
  [[nodiscard]] EXACTSEG_INLINE SizeTerms size_terms(const Stats &stats) const {
    const Lanes precision = stats[0];
    const Lanes inverse = select(precision, 1.0 / precision, 0.0);
    const Lanes pull = precision * kappa_ / (precision + kappa_);
    const Lanes constant = multiply_add(log_one_plus(precision, kappa_), 0.5, stats[4]);
    if constexpr (LearnsVariance) {
      return {inverse, pull, constant + variance_.size_term(stats[3]), stats[3]};
    } else {
      return {inverse, pull, constant};
    }
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes cost(const Stats &stats, const SizeTerms &size,
                                           Reference reference) const {
    const Lanes sum = squares(stats, size[0], size[1], reference);
    if constexpr (LearnsVariance) {
      return variance_.misfit(size[3], larger(sum, 0.0) * 0.5) + size[2];
    } else {
      return multiply_add(sum, 0.5, size[2]);
    }
  }
  [[nodiscard]] bool is_mild(const std::array<double, kStats> &totals) const {
    return totals[2] < kMildSum * std::min(variance_.shape, 1.0);
  }
  [[nodiscard]] static Lanes floor(const Stats &stats, Reference /*reference*/) {
    constexpr double kRounding = 1e-13;
    const Lanes explained = select(stats[0], stats[1] * stats[1] / stats[0], 0.0);
    const Lanes energy = ((stats[2] * (1.0 - kRounding)) - explained) * 0.5;
    return stats[4] + (LearnsVariance ? GammaPrecision::floor(stats[3], energy) : energy);
  }
  [[nodiscard]] EXACTSEG_INLINE Moments moments(const Stats &stats, Reference reference) const {
    const Lanes inverse = 1.0 / (stats[0] + kappa_);
    const Lanes mean = multiply_add(stats[0], reference, stats[1]) * inverse;
    if constexpr (LearnsVariance) {
      return {mean, inverse * noise_variance(stats, reference)};
    } else {
      return {mean, inverse};
    }
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes noise_variance(const Stats &stats,
                                                     Reference reference) const {
    return LearnsVariance ? variance_.mean_inverse(stats[3], energy(stats, reference)) : 1.0;
  }
  // As a regression's: the probability of degree 0, the shape and rate of the precision, the
  // level's mean, and its variance per unit variance of the noise.
  [[nodiscard]] std::array<double, 5> parameters(const Stats &stats, Reference reference) const {
    return {1.0, first_of(stats[3]) + variance_.shape,
            first_of(energy(stats, reference)) + variance_.shape,
            first_of(moments(stats, reference).mean), 1.0 / (first_of(stats[0]) + kappa_)};
  }
  [[nodiscard]] static double draw(const std::array<double, 5> &posterior, std::uint64_t key) {
    const auto [probability, shape, rate, mean, variance] = posterior;
    const double noise =
        LearnsVariance ? draw_standard_deviation(subkey(key, 0), shape, rate) : 1.0;
    return mean + (noise * std::sqrt(variance) * standard_normal(subkey(key, 1)));
  }

  static constexpr double kCancellation = LearnsVariance ? 5.0 : 0.125;
  using Totals = std::array<double, kStats>;
  static Reference reference_of(const Totals &totals, Reference old) {
    return totals[0] > 0.0 ? old + (totals[1] / totals[0]) : old;
  }
  static Totals recentred(Totals totals, Reference from, Reference to) {
    const double step = from - to;
    totals[2] += step * ((2.0 * totals[1]) + (step * totals[0]));
    totals[1] += step * totals[0];
    return totals;
  }
  static double take_own_part(Totals &totals) {
    return std::exchange(totals[4], 0.0) +
           (LearnsVariance ? totals[3] : std::exchange(totals[2], 0.0) * 0.5);
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes joined_cost(const Stats &stats, Reference reference) const {
    if constexpr (LearnsVariance) {
      return multiply_add(log_one_plus(stats[0], kappa_), 0.5,
                          variance_.cost_beyond_order(stats[3], energy(stats, reference)));
    } else {
      return cost(stats, size_terms(stats), reference);
    }
  }
  [[nodiscard]] static Lanes joined_floor(const Stats &stats, Reference reference) {
    return floor(stats, reference) - (LearnsVariance ? stats[3] : 0.0);
  }

private:
  static EXACTSEG_INLINE Lanes squares(const Stats &stats, Lanes inverse, Lanes pull,
                                       Reference reference) {
    const Lanes offset = stats[1] * inverse;
    const Lanes level = offset + reference;
    return multiply_add(pull * level, level, stats[2] - (offset * stats[1]));
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes energy(const Stats &stats, Reference reference) const {
    const Lanes inverse = select(stats[0], 1.0 / stats[0], 0.0);
    const Lanes pull = stats[0] * kappa_ / (stats[0] + kappa_);
    return larger(squares(stats, inverse, pull, reference), 0.0) * 0.5;
  }

  double kappa_;
  GammaPrecision variance_;
};

template <bool LearnsVariance> class Level : public LevelFormula<LearnsVariance> {
public:
  using Formula = LevelFormula<LearnsVariance>;
  static constexpr bool kHasLinks = true;

  explicit Level(const ModelInput &input)
      : Formula(input), sites_(input), value_(sites_.means(input, input.column("value").data())),
        root_(value_.size()), design_(value_.size()), step_(value_.size()),
        scatter_(NormalSites::scatter(input, value_)), is_correlated_(input.setting("rho") != 0.0) {
    const Layout &layout = input.layout;
    for (Index site = 0; site < layout.sites(); ++site) {
      root_[site] = std::sqrt(sites_.weight[site]);
      design_[site] = sites_.own[site] - sites_.carried[site];
      step_[site] = sites_.carried[site] * (value_[site] - value_[sites_.before[site]]);
      is_uniform_ = is_uniform_ && root_[site] == root_[0] &&
                    sites_.count[site] == sites_.count[0] &&
                    (site == 0 || sites_.carried[site] == sites_.carried[1]);
    }
  }

  [[nodiscard]] bool is_informative(Index site) const { return root_[site] > 0.0; }
  [[nodiscard]] bool is_uniform() const { return is_uniform_; }
  [[nodiscard]] bool is_correlated() const { return is_correlated_; }
  [[nodiscard]] double reference(Index site) const { return value_[site]; }
  [[nodiscard]] EXACTSEG_INLINE typename Formula::Stats terms(Index site, double reference,
                                                              bool opens) const {
    const Lanes design(opens ? &root_[site] : &design_[site]);
    const Lanes response =
        multiply_add(design, Lanes(&value_[site]) - reference, opens ? 0.0 : Lanes(&step_[site]));
    return Formula::terms_of(design, response, Lanes(&scatter_[site]), Lanes(&sites_.count[site]),
                             opens ? 0.0 : Lanes(&sites_.log_spread[site]));
  }

private:
  NormalSites sites_;
  std::vector<double> value_;
  std::vector<double> root_;   // of the weight: the design of an opening row
  std::vector<double> design_; // of a link
  std::vector<double> step_;   // a link's response about the site's own value
  std::vector<double> scatter_;
  bool is_correlated_;
  bool is_uniform_ = true;
};

// In white noise. The amount is the weight.
template <bool LearnsVariance> struct LiveLevel : LevelFormula<LearnsVariance, Lanes> {
  using Formula = LevelFormula<LearnsVariance, Lanes>;
  using Stats = typename Formula::Stats;
  using Formula::Formula;

  static Lanes reference(const Reading &point) { return point.value; }
  static EXACTSEG_INLINE Stats terms(const Reading &point, Lanes reference) {
    const Lanes design = std::sqrt(point.amount);
    return Formula::terms_of(design, design * (point.value - reference), 0.0, 1.0, 0.0);
  }
  [[nodiscard]] Moments next(const Stats &stats, Lanes reference, double weight) const {
    const auto [mean, variance] = this->moments(stats, reference);
    return {mean, variance + (this->noise_variance(stats, reference) / weight)};
  }
};

[[maybe_unused]] const bool kStreamsLevel =
    register_stream<AdditiveStream<LiveLevel<false>>>("level");
[[maybe_unused]] const bool kStreamsLevelAndVariance =
    register_stream<AdditiveStream<LiveLevel<true>>>("level_and_variance");
[[maybe_unused]] const bool kHasLevel = register_additive<Level<false>>("level");
[[maybe_unused]] const bool kHasLevelAndVariance =
    register_additive<Level<true>>("level_and_variance");

} // namespace
} // namespace exactseg
