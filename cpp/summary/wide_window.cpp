// P(a change in a .. t) = sum of P(a change at e) over a .. t - inner(a, t), where inner is the
// probability of the blocks from a or later that end by t. It is small, and grows as a falls. So
// inner(a', t) for a' > a gives an optimistic window from a, and a few a' settle the best one.
#include "summary/wide_window.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <set>

#include "summary/end_sums.hpp"

namespace exactseg {
namespace {

class WindowSearch {
public:
  WindowSearch(const Queried &posterior, const std::vector<Index> &index, const Window &range,
               Index change, double level, Monitor &monitor)
      : posterior_(posterior), index_(index), range_(range), change_(change), level_(level),
        monitor_(monitor), before_(range.stop - range.start + 1),
        stops_(change - range.start + 1, 0), probabilities_(stops_.size()) {
    const auto first = posterior.marginals.changepoint.begin();
    std::partial_sum(first + range.start, first + range.stop, before_.begin() + 1);
  }

  Window run() {
    Window whole = range_;
    whole.probability = settle(range_.start);
    if (whole.probability < level_) {
      return whole;
    }
    settle(change_);
    for (bool halves = false;; halves = !halves) {
      const Index best = most_promising();
      const Index settled = *settled_.lower_bound(best);
      if (settled == best) {
        return {best, stops_[best - range_.start], probabilities_[best - range_.start]};
      }
      settle(halves ? (best + settled) / 2 : best);
    }
  }

private:
  // Finds the true window from a, and better bounds for the starts before it that are not settled.
  // Returns the probability of a change from a on.
  double settle(Index a) {
    std::vector<double> reached =
        sum_by_end(posterior_, {a, range_.stop}, {a, range_.stop}, monitor_);
    std::partial_sum(reached.begin(), reached.end(), reached.begin());
    for (Index t = a; t < range_.stop; ++t) {
      reached[t - a] = before_[t + 1 - range_.start] - reached[t - a];
    }
    const auto place = settled_.insert(a).first;
    Index t = change_;
    for (Index start = place == settled_.begin() ? a : *std::prev(place) + 1; start <= a; ++start) {
      const Index i = start - range_.start;
      while (t < range_.stop && reached[t - a] - before_[i] < level_) {
        ++t;
      }
      stops_[i] = t < range_.stop ? t + 1 : 0;
      probabilities_[i] = t < range_.stop ? std::min(1.0, reached[t - a] - before_[i]) : 0.0;
    }
    return std::clamp(reached.back() - before_[a - range_.start], 0.0, 1.0);
  }

  [[nodiscard]] Index most_promising() const {
    const auto span = [&](Index i) { return index_[stops_[i] - 1] - index_[range_.start + i]; };
    Index best = 0;
    for (Index i = 1; i < length(stops_); ++i) {
      if (stops_[i] > 0 && (span(i) < span(best) ||
                            (span(i) == span(best) && probabilities_[i] > probabilities_[best]))) {
        best = i;
      }
    }
    return range_.start + best;
  }

  const Queried &posterior_;
  const std::vector<Index> &index_;
  Window range_;
  Index change_;
  double level_;
  Monitor &monitor_;
  std::vector<double> before_; // the sum of the change probabilities before each site of the range
  std::set<Index> settled_;
  std::vector<Index> stops_; // per start, of its window or a bound on it; 0 if there is none
  std::vector<double> probabilities_;
};

} // namespace

Window shortest_wide_window(const Queried &posterior, const std::vector<Index> &index, Window range,
                            Index change, double level, Monitor &monitor) {
  return WindowSearch(posterior, index, range, change, level, monitor).run();
}

} // namespace exactseg
