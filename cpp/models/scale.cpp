// One scale per block: waiting times, whose signal is their mean 1 / r, and normal noise about a
// known mean, whose signal is 0. Python gives each point's order and energy.
#include "models/shared/additive.hpp"
#include "models/shared/gamma_precision.hpp"
#include "stream/additive_stream.hpp"
#include "support/keyed_random.hpp"

namespace exactseg {
namespace {

class ScaleFormula {
public:
  static constexpr Index kStats = 2;
  static constexpr Index kSizeTerms = 1;
  using Stats = std::array<Lanes, kStats>; // order, energy
  using SizeTerms = std::array<Lanes, kSizeTerms>;
  struct Reference {}; // sums of positive terms lose no digits

  explicit ScaleFormula(const ModelInput &input)
      : prior_{input.setting("shape")}, has_signal_(input.setting("has_signal") != 0.0) {}

  [[nodiscard]] EXACTSEG_INLINE SizeTerms size_terms(const Stats &stats) const {
    return {prior_.size_term(stats[0])};
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes cost(const Stats &stats, const SizeTerms &size,
                                           Reference /*reference*/) const {
    return prior_.misfit(stats[0], stats[1]) + size[0];
  }
  [[nodiscard]] bool is_mild(const std::array<double, kStats> &totals) const {
    return totals[1] < kMildSum * prior_.shape;
  }
  [[nodiscard]] static Lanes floor(const Stats &stats, Reference /*reference*/) {
    return GammaPrecision::floor(stats[0], stats[1]);
  }
  [[nodiscard]] EXACTSEG_INLINE Moments moments(const Stats &stats, Reference /*reference*/) const {
    if (!has_signal_) {
      return {0.0, 0.0};
    }
    const Lanes mean = prior_.mean_inverse(stats[0], stats[1]);
    return {mean, mean * mean / larger(stats[0] + (prior_.shape - 2.0), 0.0)};
  }
  // The shape and rate of the posterior of r.
  [[nodiscard]] std::array<double, 2> parameters(const Stats &stats,
                                                 Reference /*reference*/) const {
    return {first_of(stats[0]) + prior_.shape, first_of(stats[1]) + prior_.shape};
  }
  [[nodiscard]] double draw(const std::array<double, 2> &gamma, std::uint64_t key) const {
    const double log_inverse = std::min(-log_gamma_draw(key, gamma[0]), kLargestExponent / 2.0);
    return has_signal_ ? gamma[1] * std::exp(log_inverse) : 0.0;
  }

  // What one more wait, or one more normal error, adds.
  [[nodiscard]] Stats terms_of(double weight, double value) const {
    return {has_signal_ ? 1.0 : 0.5, has_signal_ ? value : weight * value * value / 2.0};
  }
  [[nodiscard]] Moments next(const Stats &stats, Reference reference, double weight) const {
    const auto [mean, variance] = moments(stats, reference);
    return {mean, has_signal_ ? multiply_add(mean, mean, variance * 2.0)
                              : prior_.mean_inverse(stats[0], stats[1]) / weight};
  }

  static constexpr double kCancellation = 0.5;
  using Totals = std::array<double, kStats>;
  static Reference reference_of(const Totals & /*totals*/, Reference old) { return old; }
  static Totals recentred(const Totals &totals, Reference /*from*/, Reference /*to*/) {
    return totals;
  }
  static double take_own_part(Totals &totals) { return totals[0]; }
  [[nodiscard]] EXACTSEG_INLINE Lanes joined_cost(const Stats &stats,
                                                  Reference /*reference*/) const {
    return prior_.cost_beyond_order(stats[0], stats[1]);
  }
  [[nodiscard]] static Lanes joined_floor(const Stats &stats, Reference reference) {
    return floor(stats, reference) - stats[0];
  }

private:
  GammaPrecision prior_;
  bool has_signal_;
};

class Scale : public ScaleFormula {
public:
  using Formula = ScaleFormula;
  static constexpr bool kHasLinks = false;

  explicit Scale(const ModelInput &input)
      : ScaleFormula(input), order_(input.site_sums("order")), energy_(input.site_sums("energy")),
        is_uniform_(all_equal(order_, input.layout.sites())) {}

  [[nodiscard]] bool is_informative(Index site) const { return order_[site] > 0.0; }
  [[nodiscard]] bool is_uniform() const { return is_uniform_; }
  [[nodiscard]] static Reference reference(Index /*site*/) { return {}; }
  [[nodiscard]] EXACTSEG_INLINE Stats terms(Index site, Reference /*reference*/,
                                            bool /*opens*/) const {
    return {Lanes(&order_[site]), Lanes(&energy_[site])};
  }

private:
  std::vector<double> order_;
  std::vector<double> energy_;
  bool is_uniform_;
};

// The amount is the weight.
struct LiveScale : ScaleFormula {
  using ScaleFormula::ScaleFormula;

  static Reference reference(const Reading & /*point*/) { return {}; }
  [[nodiscard]] Stats terms(const Reading &point, Reference /*reference*/) const {
    return terms_of(point.amount, point.value);
  }
};

[[maybe_unused]] const bool kStreamsScale = register_stream<AdditiveStream<LiveScale>>("scale");
[[maybe_unused]] const bool kHasScale = register_additive<Scale>("scale");

} // namespace
} // namespace exactseg
