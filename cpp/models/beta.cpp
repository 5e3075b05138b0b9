// The likelihood p^successes (1 - p)^failures, with p ~ Beta(a, b). Binomial has its trials fixed
// in advance and the signal p. The negative binomial has its successes fixed, and the signal
// (1 - p) / p. The cost leaves out each site's likelihood at its own p, as Poisson's does.
#include <utility>

#include "models/shared/small_counts.hpp"
#include "stream/additive_stream.hpp"
#include "support/keyed_random.hpp"

namespace exactseg {
namespace {

template <bool FixesTrials, typename Real = double> class BetaFormula {
public:
  static constexpr Index kStats = 4;
  static constexpr Index kSizeTerms = 1;
  using Stats = std::array<Lanes, kStats>; // successes, failures, surplus of successes, deviance
  using SizeTerms = std::array<Lanes, kSizeTerms>;

  // The prior acts as one more site, with a successes and b failures.
  struct Reference {
    Real p;
    Real q; // 1 - p
    Real prior_surplus;
    Real prior_cost;
  };

  explicit BetaFormula(const ModelInput &input) : a_(input.setting("a")), b_(input.setting("b")) {}

  // Of the posterior mean after one site.
  [[nodiscard]] Reference reference_for(double successes, double failures) const {
    const double total = (a_ + successes) + (b_ + failures);
    Reference reference{(a_ + successes) / total, (b_ + failures) / total, 0.0, 0.0};
    reference.prior_surplus = first_of(surplus(a_, b_, reference));
    const Stats empty{0.0, 0.0, 0.0, 0.0};
    reference.prior_cost = -first_of(cost(empty, size_terms(empty), reference));
    return reference;
  }

  static EXACTSEG_INLINE Lanes surplus(Lanes successes, Lanes failures,
                                       const Reference &reference) {
    return multiply_add(successes, reference.q, failures * -reference.p);
  }
  static EXACTSEG_INLINE Lanes deviance(Lanes successes, Lanes failures, Lanes surplus,
                                        const Reference &reference) {
    const Lanes trials = successes + failures;
    return count_deviance(successes, trials * reference.p, surplus) +
           count_deviance(failures, trials * reference.q, 0.0 - surplus);
  }
  static EXACTSEG_INLINE Stats terms_of(Lanes successes, Lanes failures,
                                        const Reference &reference) {
    const Lanes excess = surplus(successes, failures, reference);
    return {successes, failures, excess, deviance(successes, failures, excess, reference)};
  }

  // Of Stirling's formula for log B(a, b), the terms in the sum that is fixed in advance.
  [[nodiscard]] EXACTSEG_INLINE SizeTerms size_terms(const Stats &stats) const {
    const Lanes fixed = FixesTrials ? stats[0] + stats[1] : stats[0];
    const double prior = FixesTrials ? a_ + b_ : a_;
    return {multiply_add(stirling_error(fixed + prior), FixesTrials ? 1.0 : -1.0,
                         log_one_plus(fixed, prior) * 0.5)};
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes cost(const Stats &stats, const SizeTerms &size,
                                           const Reference &reference) const {
    const Lanes a = stats[0] + a_;
    const Lanes b = stats[1] + b_;
    const Lanes total = a + b;
    const Lanes excess = stats[2] + reference.prior_surplus;
    const LogRatio of_a(a, total * reference.p, excess);
    const LogRatio of_b(b, total * reference.q, 0.0 - excess);
    const Lanes rest = FixesTrials ? ((of_a.log() + of_b.log()) * 0.5) - stirling_error(a)
                                   : multiply_add(of_b.log(), 0.5, stirling_error(total));
    return (stats[3] - (of_a.deviance() + of_b.deviance())) + (rest - stirling_error(b)) +
           (size[0] + reference.prior_cost);
  }
  static bool is_mild(const std::array<double, kStats> &totals) { return totals[3] < kMildSum; }
  [[nodiscard]] static Lanes floor(const Stats &stats, const Reference &reference) {
    return stats[3] - deviance(stats[0], stats[1], stats[2], reference);
  }
  [[nodiscard]] EXACTSEG_INLINE Moments moments(const Stats &stats,
                                                const Reference & /*reference*/) const {
    const Lanes a = stats[0] + a_;
    const Lanes b = stats[1] + b_;
    if constexpr (FixesTrials) {
      const Lanes inverse = 1.0 / (a + b);
      return {a * inverse, (a * inverse) * (b * inverse) / (a + b + 1.0)};
    } else {
      const Lanes mean = b / larger(a - 1.0, 0.0);
      return {mean, mean * (mean + 1.0) / larger(a - 2.0, 0.0)};
    }
  }
  // The posterior's a and b.
  [[nodiscard]] std::array<double, 2> parameters(const Stats &stats,
                                                 const Reference & /*reference*/) const {
    return {first_of(stats[0]) + a_, first_of(stats[1]) + b_};
  }
  [[nodiscard]] static double draw(const std::array<double, 2> &beta, std::uint64_t key) {
    const double log_odds =
        log_gamma_draw(subkey(key, 1), beta[1]) - log_gamma_draw(subkey(key, 0), beta[0]);
    const double odds_against = std::exp(std::min(log_odds, kLargestExponent / 2.0));
    return FixesTrials ? 1.0 / (1.0 + odds_against) : odds_against;
  }

  static constexpr double kCancellation = 0.125;
  using Totals = std::array<double, kStats>;
  [[nodiscard]] Reference reference_of(const Totals &totals, const Reference & /*old*/) const {
    return reference_for(totals[0], totals[1]);
  }
  static Totals recentred(const Totals &totals, const Reference &from, const Reference &to) {
    const auto [successes, failures, old, total] = totals;
    const double moved = old + (successes * (to.q - from.q)) - (failures * (to.p - from.p));
    const Lanes within = total - deviance(successes, failures, old, from);
    return {successes, failures, moved,
            first_of(within + deviance(successes, failures, moved, to))};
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
  double a_;
  double b_;
};

template <bool FixesTrials> class BetaFamily : public BetaFormula<FixesTrials> {
public:
  using Formula = BetaFormula<FixesTrials>;
  using Reference = typename Formula::Reference;
  static constexpr bool kHasLinks = false;

  explicit BetaFamily(const ModelInput &input)
      : Formula(input), successes_(input.site_sums("successes")),
        failures_(input.site_sums("failures")) {
    for (Index site = 1; site < input.layout.sites(); ++site) {
      is_uniform_ = is_uniform_ && fixed(site) == fixed(0);
    }
  }

  [[nodiscard]] bool is_informative(Index site) const { return fixed(site) > 0.0; }
  [[nodiscard]] bool is_uniform() const { return is_uniform_; }
  [[nodiscard]] Reference reference(Index site) const {
    return this->reference_for(successes_[site], failures_[site]);
  }
  [[nodiscard]] EXACTSEG_INLINE typename Formula::Stats
  terms(Index site, const Reference &reference, bool /*opens*/) const {
    return Formula::terms_of(Lanes(&successes_[site]), Lanes(&failures_[site]), reference);
  }

  [[nodiscard]] const std::vector<double> &counts() const {
    return FixesTrials ? successes_ : failures_;
  }
  [[nodiscard]] double fixed(Index site) const {
    return successes_[site] + (FixesTrials ? failures_[site] : 0.0);
  }

private:
  std::vector<double> successes_;
  std::vector<double> failures_;
  bool is_uniform_ = true;
};

// With R = log_rising_excess, the cost beyond the deviance is
//   R(a + b, successes + failures) - R(a, successes) - R(b, failures).
template <bool FixesTrials> class BetaTable {
public:
  using Family = BetaFamily<FixesTrials>;

  BetaTable(const Family &family, const ModelInput &input, Index most, Index longest)
      : a_(input.setting("a")), b_(input.setting("b")), fixed_(family.fixed(0)),
        trials_(static_cast<Index>(fixed_)), prior_error_(first_of(stirling_error(a_ + b_))),
        by_count_(most, 1.0,
                  [&](Lanes x) { return 0.0 - log_rising_excess(FixesTrials ? a_ : b_, x); }),
        by_failures_(FixesTrials ? longest * trials_ : 0, 1.0,
                     [&](Lanes x) { return log_rising_excess(b_, x); }),
        amounts_(longest, fixed_, [](Lanes x) { return x; }),
        by_length_(longest, fixed_, [&](Lanes x) {
          return FixesTrials ? log_rising_excess(a_ + b_, x)
                             : (0.0 - log_rising_excess(a_, x)) - prior_error_;
        }) {}

  static double step(const Family &family) { return family.fixed(0); }
  [[nodiscard]] EXACTSEG_INLINE double look_up(Index count, Index length) const {
    return FixesTrials ? by_count_[count] - by_failures_[(length * trials_) - count]
                       : by_count_[count];
  }
  [[nodiscard]] EXACTSEG_INLINE Lanes rest(Lanes count, Index length) const {
    if constexpr (FixesTrials) {
      return Lanes(&by_length_[length]);
    } else {
      const Lanes trials = count + Lanes(&amounts_[length]);
      const Lanes total = trials + (a_ + b_);
      return multiply_add(total - 0.5, log_one_plus(trials, a_ + b_), stirling_error(total)) +
             (Lanes(&by_length_[length]) - trials);
    }
  }
  [[nodiscard]] typename Family::Stats stats(Lanes count, Lanes sites,
                                             const typename Family::Reference &reference) const {
    return FixesTrials ? Family::terms_of(count, (sites * fixed_) - count, reference)
                       : Family::terms_of(sites * fixed_, count, reference);
  }

private:
  double a_;
  double b_;
  double fixed_;
  Index trials_;
  double prior_error_;
  Tabulated by_count_;
  Tabulated by_failures_;
  Tabulated amounts_;
  Tabulated by_length_;
};

// The amount is what is fixed in advance, and the value is what is counted.
template <bool FixesTrials> struct LiveBeta : BetaFormula<FixesTrials, Lanes> {
  using Formula = BetaFormula<FixesTrials, Lanes>;
  using Reference = typename Formula::Reference;
  using Stats = typename Formula::Stats;
  using Formula::Formula;

  static double successes(const Reading &point) { return FixesTrials ? point.value : point.amount; }
  static double failures(const Reading &point) {
    return FixesTrials ? point.amount - point.value : point.value;
  }
  [[nodiscard]] Reference reference(const Reading &point) const {
    return this->reference_for(successes(point), failures(point));
  }
  static EXACTSEG_INLINE Stats terms(const Reading &point, const Reference &reference) {
    return Formula::terms_of(successes(point), failures(point), reference);
  }
  // Given the signal m, the count has the variance fixed * m (1 - m), or fixed * m (1 + m).
  [[nodiscard]] Moments next(const Stats &stats, const Reference &reference, double fixed) const {
    const auto [mean, variance] = this->moments(stats, reference);
    const Lanes square = multiply_add(mean, mean, variance);
    const Lanes noise = FixesTrials ? mean - square : mean + square;
    return {mean * fixed, multiply_add(variance, fixed, noise) * fixed};
  }
};

[[maybe_unused]] const bool kStreamsBinomial =
    register_stream<AdditiveStream<LiveBeta<true>>>("binomial");
[[maybe_unused]] const bool kStreamsNegativeBinomial =
    register_stream<AdditiveStream<LiveBeta<false>>>("negative_binomial");
[[maybe_unused]] const bool kHasBinomial =
    register_counts<BetaFamily<true>, BetaTable<true>>("binomial");
[[maybe_unused]] const bool kHasNegativeBinomial =
    register_counts<BetaFamily<false>, BetaTable<false>>("negative_binomial");

} // namespace
} // namespace exactseg
