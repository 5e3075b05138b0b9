#include "prior/mixture.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "prior/gauss_jacobi.hpp"

namespace exactseg {
namespace {

// Gauss-Legendre's error falls like exp(-2 m^2 / n) at every b, so it is below rounding from
// m = 4.6 sqrt(n). This only orders the candidates; each one's error is computed.
constexpr double kLegendreNodesPerRoot = 4.6;

// The counts first .. last. The rule for the hazard's density times
// p^(first - 1) (1 - p)^(n - last) is exact for them once it has half as many nodes.
struct ExactCounts {
  Index first;
  Index last;

  [[nodiscard]] std::vector<JacobiNode> rule(Index nodes, const CountPrior &prior) const {
    return gauss_jacobi(nodes, static_cast<double>(first - 2) + prior.shape().opens,
                        static_cast<double>(prior.size() - last - 1) + prior.shape().stays);
  }
};

Index whole_lanes(double nodes) {
  return kLaneMultiple * static_cast<Index>(std::ceil(nodes / kLaneMultiple));
}

class MixtureFitter {
public:
  MixtureFitter(const CountPrior &prior, const std::vector<CountBound> &counts, Monitor &monitor)
      : prior_(prior), counts_(counts), monitor_(monitor), lowest_(counts.front().blocks),
        curvature_(counts.back().blocks - lowest_ + 1) {
    // In the angle asin(sqrt(b / n)), every b needs the same density of nodes.
    const auto size = static_cast<double>(prior.size());
    const auto angle = [&](Index b) { return std::asin(std::sqrt(static_cast<double>(b) / size)); };
    const Index highest = counts.back().blocks;
    const double middle = size * std::pow(std::sin((angle(lowest_) + angle(highest)) / 2.0), 2);
    centre_ = std::clamp<Index>(std::llround(middle), lowest_, highest);
    tangent_ = prior.tangent(static_cast<double>(centre_));
    for (Index b = centre_; b < highest; ++b) {
      curvature_[b + 1 - lowest_] = curvature_[b - lowest_] + (prior.slope(b) - tangent_);
    }
    for (Index b = centre_ - 1; b >= lowest_; --b) {
      curvature_[b - lowest_] = curvature_[b + 1 - lowest_] - (prior.slope(b) - tangent_);
    }
  }

  [[nodiscard]] ExactCounts centred(Index span) const {
    const Index first = std::clamp<Index>(centre_ - (span / 2) + 1, 1, prior_.size() - span + 1);
    return {first, first + span - 1};
  }

  [[nodiscard]] std::optional<Mixture> attempt(Index nodes, ExactCounts exact, double budget,
                                               bool may_skip_nodes) const {
    const auto [first, last] = exact;
    Eigen::ArrayXd log_odds(nodes);
    Eigen::ArrayXd log_share(nodes);
    Index j = 0;
    for (const JacobiNode &node : exact.rule(nodes, prior_)) {
      log_odds[j] = node.log_p - node.log_complement;
      log_share[j++] = node.log_weight + (static_cast<double>(centre_ - first) * node.log_p) +
                       (static_cast<double>(last - centre_) * node.log_complement);
    }
    log_share -= log_share.maxCoeff();
    log_share -= std::log(log_share.exp().sum());

    double error = 0.0;
    Eigen::ArrayXd node_mass = Eigen::ArrayXd::Zero(nodes);
    Eigen::ArrayXd ratio(nodes); // each node's part of mixture(b) / prior(b)
    for (const auto &[blocks, log_bound] : counts_) {
      monitor_.check();
      const auto distance = static_cast<double>(blocks - centre_);
      const double curvature = curvature_[blocks - lowest_];
      ratio = (log_share + ((log_odds - tangent_) * distance) - curvature).max(-700.0).exp();
      const double bound = std::exp(std::min(log_bound, 300.0));
      node_mass += bound * ratio;
      if (2 * nodes <= last - first || blocks < first || blocks > last) {
        const double rounding = 1e-15 * (8.0 + (4.0 * std::abs(distance)) + (4.0 * curvature));
        error += bound * std::max(0.0, std::abs(ratio.sum() - 1.0) - rounding);
      }
      if (!(error <= budget)) {
        return std::nullopt;
      }
    }

    Mixture mixture{centre_, {}, {}, error};
    for (const Index kept :
         nodes_that_matter(node_mass, may_skip_nodes ? budget : 0.0, mixture.error)) {
      mixture.log_odds.push_back(log_odds[kept]);
      mixture.log_share.push_back(log_share[kept]);
    }
    return mixture;
  }

private:
  // Skips whole groups of the lightest nodes while the budget lasts, and charges them to `error`.
  static std::vector<Index> nodes_that_matter(const Eigen::ArrayXd &mass, double budget,
                                              double &error) {
    std::vector<Index> kept(mass.size());
    std::iota(kept.begin(), kept.end(), 0);
    std::stable_sort(kept.begin(), kept.end(), [&](Index a, Index b) { return mass[a] > mass[b]; });
    while (length(kept) > kLaneMultiple) {
      const double with_group = std::accumulate(kept.end() - kLaneMultiple, kept.end(), error,
                                                [&](double sum, Index j) { return sum + mass[j]; });
      if (with_group >= budget) {
        break;
      }
      error = with_group;
      kept.resize(kept.size() - kLaneMultiple);
    }
    std::sort(kept.begin(), kept.end());
    return kept;
  }

  const CountPrior &prior_;
  const std::vector<CountBound> &counts_;
  Monitor &monitor_;
  Index lowest_;
  Index centre_ = 1;
  double tangent_ = 0.0;
  std::vector<double> curvature_; // the log prior above its tangent at the centre, from lowest_
};

} // namespace

std::optional<Mixture> fit_mixture(const CountPrior &prior, const std::vector<CountBound> &counts,
                                   double budget, Index max_nodes, Monitor &monitor) {
  const MixtureFitter fitter(prior, counts, monitor);
  const auto size = static_cast<double>(prior.size());
  const double reach = size + prior.shape().opens + prior.shape().stays - 2.0;
  const Index legendre =
      whole_lanes(std::min(size / 2.0, kLegendreNodesPerRoot * std::sqrt(std::max(size, reach))));
  const Index exact = whole_lanes(size / 2.0); // for every count, whatever the hazard's shape
  Index nodes = budget > 0.0 ? kLaneMultiple : legendre;
  while (nodes <= std::min(max_nodes, budget > 0.0 ? 2 * legendre : exact)) {
    const Index span = nodes < legendre ? 2 * nodes : prior.size();
    if (auto mixture = fitter.attempt(nodes, fitter.centred(span), budget, true)) {
      return mixture;
    }
    const Index more = whole_lanes(1.2 * static_cast<double>(nodes));
    nodes = nodes < legendre ? std::min(more, legendre)
            : nodes < exact  ? std::min(more, exact)
                             : more;
  }
  return std::nullopt;
}

std::vector<double> few_block_log_odds(const CountPrior &prior, Index nodes) {
  std::vector<double> log_odds;
  for (const JacobiNode &node : ExactCounts{1, 2 * nodes}.rule(nodes, prior)) {
    log_odds.push_back(node.log_p - node.log_complement);
  }
  return log_odds;
}

std::optional<Mixture> few_block_mixture(const CountPrior &prior, Index nodes,
                                         const std::vector<CountBound> &counts, double budget,
                                         Monitor &monitor) {
  return MixtureFitter(prior, counts, monitor).attempt(nodes, {1, 2 * nodes}, budget, false);
}

} // namespace exactseg
