// count ~ Poisson(r * exposure), r ~ Gamma(shape, rate). The cost leaves out the likelihood of each
// site at its own rate, and is written in deviances: counts near 1e9 keep their digits.
#include <utility>

#include "models/shared/small_counts.hpp"
#include "stream/additive_stream.hpp"
#include "support/keyed_random.hpp"

namespace exactseg {
namespace {

template <typename Real> class PoissonFormula {
public:
  static constexpr Index kStats = 4;
  static constexpr Index kSizeTerms = 1;
  using Stats = std::array<Lanes, kStats>; // count, exposure, surplus and deviance at the reference
  using SizeTerms = std::array<Lanes, kSizeTerms>;

  // The prior acts as one more site, with `shape` counts in the exposure `rate`.
  struct Reference {
    Real rate;
    Real prior_surplus;
    Real prior_cost;
  };

  explicit PoissonFormula(const ModelInput &input)
      : shape_(input.setting("shape")), rate_(input.setting("rate")),
        prior_error_(first_of(stirling_error(shape_))) {}

  // Of the posterior mean after one site.
  [[nodiscard]] Reference reference_for(double count, double exposure) const {
    const double rate = (shape_ + count) / (rate_ + exposure);
    const double surplus = std::fma(-rate, rate_, shape_);
    const LogRatio prior(shape_, rate * rate_, surplus);
    return {rate, surplus, first_of(prior.deviance() - (prior.log() * 0.5)) + prior_error_};
  }

  static EXACTSEG_INLINE Stats terms_of(Lanes count, Lanes exposure, const Reference &reference) {
    const Lanes surplus = multiply_add(exposure, -reference.rate, count);
    return {count, exposure, surplus, count_deviance(count, exposure * reference.rate, surplus)};
  }
  [[nodiscard]] EXACTSEG_INLINE SizeTerms size_terms(const Stats &stats) const {
    return {log_one_plus(stats[1], rate_) * 0.5};
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes cost(const Stats &stats, const SizeTerms &size,
                                           const Reference &reference) const {
    const auto &[count, exposure, surplus, deviance] = stats;
    const Lanes shape = count + shape_;
    const LogRatio all(shape, (exposure + rate_) * reference.rate,
                       surplus + reference.prior_surplus);
    return (deviance - all.deviance()) + multiply_add(all.log(), 0.5, size[0]) +
           (reference.prior_cost - stirling_error(shape));
  }
  static bool is_mild(const std::array<double, kStats> &totals) { return totals[3] < kMildSum; }
  [[nodiscard]] static Lanes floor(const Stats &stats, const Reference &reference) {
    const auto &[count, exposure, surplus, deviance] = stats;
    return deviance - count_deviance(count, exposure * reference.rate, surplus);
  }
  [[nodiscard]] EXACTSEG_INLINE Moments moments(const Stats &stats,
                                                const Reference & /*reference*/) const {
    const Lanes inverse = 1.0 / (stats[1] + rate_);
    const Lanes mean = (stats[0] + shape_) * inverse;
    return {mean, mean * inverse};
  }
  // The posterior's shape and rate.
  [[nodiscard]] std::array<double, 2> parameters(const Stats &stats,
                                                 const Reference & /*reference*/) const {
    return {first_of(stats[0]) + shape_, first_of(stats[1]) + rate_};
  }
  [[nodiscard]] static double draw(const std::array<double, 2> &gamma, std::uint64_t key) {
    return std::exp(log_gamma_draw(key, gamma[0])) / gamma[1];
  }

  static constexpr double kCancellation = 0.125;
  using Totals = std::array<double, kStats>;
  [[nodiscard]] Reference reference_of(const Totals &totals, const Reference & /*old*/) const {
    return reference_for(totals[0], totals[1]);
  }
  static Totals recentred(const Totals &totals, const Reference &from, const Reference &to) {
    const auto [count, exposure, surplus, deviance] = totals;
    const double moved = surplus + (exposure * (from.rate - to.rate));
    const Lanes within = deviance - count_deviance(count, exposure * from.rate, surplus);
    return {count, exposure, moved,
            first_of(within + count_deviance(count, exposure * to.rate, moved))};
  }
  static double take_own_part(Totals &totals) { return std::exchange(totals[3], 0.0); }
  [[nodiscard]] EXACTSEG_INLINE Lanes joined_cost(const Stats &stats,
                                                  const Reference &reference) const {
    return cost(stats, size_terms(stats), reference);
  }
  [[nodiscard]] static Lanes joined_floor(const Stats &stats, const Reference &reference) {
    return floor(stats, reference);
  }

private:
  double shape_;
  double rate_;
  double prior_error_;
};

class Poisson : public PoissonFormula<double> {
public:
  using Formula = PoissonFormula<double>;
  static constexpr bool kHasLinks = false;

  explicit Poisson(const ModelInput &input)
      : PoissonFormula(input), count_(input.site_sums("count")),
        exposure_(input.site_sums("exposure")),
        is_uniform_(all_equal(exposure_, input.layout.sites())) {}

  [[nodiscard]] bool is_informative(Index site) const { return exposure_[site] > 0.0; }
  [[nodiscard]] bool is_uniform() const { return is_uniform_; }
  [[nodiscard]] const std::vector<double> &counts() const { return count_; }
  [[nodiscard]] double first_exposure() const { return exposure_[0]; }
  [[nodiscard]] Reference reference(Index site) const {
    return reference_for(count_[site], exposure_[site]);
  }
  [[nodiscard]] EXACTSEG_INLINE Stats terms(Index site, const Reference &reference,
                                            bool /*opens*/) const {
    return terms_of(Lanes(&count_[site]), Lanes(&exposure_[site]), reference);
  }

private:
  std::vector<double> count_;
  std::vector<double> exposure_;
  bool is_uniform_;
};

// With R = log_rising_excess, the cost beyond the deviance is
//   (shape + count) log(1 + exposure / rate) - exposure shape / rate - R(shape, count).
class PoissonTable {
public:
  PoissonTable(const Poisson &family, const ModelInput &input, Index most, Index longest)
      : shape_(input.setting("shape")), rate_(input.setting("rate")),
        exposure_(family.first_exposure()),
        by_count_(most, 1.0, [&](Lanes count) { return 0.0 - log_rising_excess(shape_, count); }),
        slope_(longest, exposure_, [&](Lanes exposure) { return log_one_plus(exposure, rate_); }),
        intercept_(longest, exposure_, [&](Lanes exposure) {
          return (log_one_plus(exposure, rate_) - (exposure / rate_)) * shape_;
        }) {}

  static double step(const Poisson & /*family*/) { return 0.0; }
  [[nodiscard]] EXACTSEG_INLINE double look_up(Index count, Index /*length*/) const {
    return by_count_[count];
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes rest(Lanes count, Index length) const {
    return multiply_add(count, Lanes(&slope_[length]), Lanes(&intercept_[length]));
  }
  [[nodiscard]] Poisson::Stats stats(Lanes count, Lanes sites,
                                     const Poisson::Reference &reference) const {
    return Poisson::terms_of(count, sites * exposure_, reference);
  }

private:
  double shape_;
  double rate_;
  double exposure_;
  Tabulated by_count_;
  Tabulated slope_;
  Tabulated intercept_;
};

// The amount is the exposure.
struct LivePoisson : PoissonFormula<Lanes> {
  using PoissonFormula::PoissonFormula;

  [[nodiscard]] Reference reference(const Reading &point) const {
    return reference_for(point.value, point.amount);
  }
  static EXACTSEG_INLINE Stats terms(const Reading &point, const Reference &reference) {
    return terms_of(point.value, point.amount, reference);
  }
  [[nodiscard]] Moments next(const Stats &stats, const Reference &reference,
                             double exposure) const {
    const auto [mean, variance] = moments(stats, reference);
    return {mean * exposure, multiply_add(variance, exposure, mean) * exposure};
  }
};

[[maybe_unused]] const bool kStreamsPoisson =
    register_stream<AdditiveStream<LivePoisson>>("poisson");
[[maybe_unused]] const bool kHasPoisson = register_counts<Poisson, PoissonTable>("poisson");

} // namespace
} // namespace exactseg
