#include "posterior/map_search.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <utility>

#include "posterior/ladder.hpp"
#include "recursion/viterbi.hpp"

namespace exactseg {
namespace {

constexpr Index kFirstRungs = 5;
// The higher rungs have many blocks, which are slow to walk through. They serve as bounds alone.
constexpr Index kFirstWalked = 3;
constexpr Index kLaterRungs = 3;

class MapSearch {
public:
  MapSearch(const BlockCost &cost, const CountPrior &prior, Monitor &monitor)
      : cost_(cost), prior_(prior), monitor_(monitor) {}

  std::vector<Index> run(double guess) {
    if (prior_.is_product()) {
      monitor_.expect(1.0);
      solve({0.0}, 1);
      return best_changepoints_;
    }
    std::vector<double> log_odds = first_ladder(cost_, prior_, guess, kFirstRungs);
    for (Index walked = kFirstWalked; !log_odds.empty(); walked = kLaterRungs) {
      monitor_.expect(1.0);
      solve(log_odds, walked);
      log_odds = next_rungs();
    }
    return best_changepoints_;
  }

private:
  struct Solution {
    Index blocks;
    double log_fit; // minus the sum of its costs
  };
  using Solutions = std::map<double, Solution>; // by log odds

  void solve(const std::vector<double> &log_odds, Index walked) {
    const std::vector<double> tilts = log_tilts(prior_, log_odds);
    ViterbiTable table = viterbi_pass(cost_, tilts, cost_.size(), monitor_);
    for (const std::vector<double> &score : table.score) {
      require_possible(score[cost_.size()]);
    }
    for (; length(table.score) > walked; table.score.pop_back()) {
      bounds_.emplace_back(table.score.back()[cost_.size()], tilts[length(table.score) - 1]);
    }
    const Partitions found = best_partitions(cost_, table, monitor_);
    for (Index lane = 0; lane < length(table.score); ++lane) {
      const Index blocks = found.offsets[lane + 1] - found.offsets[lane] + 1;
      const double log_fit =
          table.score[lane][cost_.size()] - (static_cast<double>(blocks) * tilts[lane]);
      solutions_[log_odds[lane]] = {blocks, log_fit};
      if (log_fit + prior_.log_weight(blocks) > best_log_weight_) {
        best_log_weight_ = log_fit + prior_.log_weight(blocks);
        best_changepoints_.assign(found.changepoints.begin() + found.offsets[lane],
                                  found.changepoints.begin() + found.offsets[lane + 1]);
      }
    }
  }

  // A solution's supporting line: no partition into that many blocks fits better.
  [[nodiscard]] double best_fit(const Solutions::value_type &solved, Index blocks) const {
    const auto fewer = static_cast<double>(solved.second.blocks - blocks);
    return solved.second.log_fit + (fewer * prior_.log_tilt(solved.first));
  }

  // A better partition would win at odds between two solved ones, so its count lies between theirs.
  void add_open_counts(const Solutions::value_type *below, const Solutions::value_type *above,
                       std::vector<Index> &open) const {
    const Index first = below != nullptr ? below->second.blocks + 1 : 1;
    const Index last = above != nullptr ? above->second.blocks - 1 : prior_.max_blocks();
    const double perfect = cost_.splits_freely() ? 0.0 : kInfinity;
    for (Index b = first; b <= last; ++b) {
      double fit = std::min({perfect, below != nullptr ? best_fit(*below, b) : perfect,
                             above != nullptr ? best_fit(*above, b) : perfect});
      for (const auto &[score, log_tilt] : bounds_) {
        fit = std::min(fit, score - (static_cast<double>(b) * log_tilt));
      }
      if (fit + prior_.log_weight(b) > best_log_weight_ &&
          (below == nullptr || prior_.slope(b - 1) > below->first) &&
          (above == nullptr || prior_.slope(b) < above->first)) {
        open.push_back(b);
      }
    }
  }

  [[nodiscard]] std::vector<double> next_rungs() const {
    std::vector<Index> open;
    const Solutions::value_type *below = nullptr;
    for (const auto &solved : solutions_) {
      add_open_counts(below, &solved, open);
      below = &solved;
    }
    add_open_counts(below, nullptr, open);
    if (open.empty()) {
      return {};
    }
    const auto &[lowest_odds, lowest] = *solutions_.begin();
    const double floor =
        std::min(lowest_odds, prior_.tangent(static_cast<double>(lowest.blocks))) - kDescent;
    std::vector<double> log_odds;
    for (Index rung = 0; rung < kLaterRungs; ++rung) {
      const Index blocks = open[(length(open) - 1) * rung / (kLaterRungs - 1)];
      log_odds.push_back(std::max(floor, prior_.tangent(static_cast<double>(blocks))));
    }
    log_odds.erase(std::unique(log_odds.begin(), log_odds.end()), log_odds.end());
    return log_odds;
  }

  const BlockCost &cost_;
  const CountPrior &prior_;
  Monitor &monitor_;
  Solutions solutions_;
  std::vector<std::pair<double, double>> bounds_; // the best score under a log tilt
  double best_log_weight_ = -kInfinity;
  std::vector<Index> best_changepoints_;
};

} // namespace

std::vector<Index> find_map(const BlockCost &cost, const CountPrior &prior, double guess,
                            Monitor &monitor) {
  return MapSearch(cost, prior, monitor).run(guess);
}

} // namespace exactseg
