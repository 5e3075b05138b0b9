// With x = hazard / (1 - hazard) times the model's factor per block, the total weight is
//   F(t) = x * sum over s of F(s) w(s, t),
// and each term's share is the probability of its start. docs/method.md proves the bound.
#include "stream/filter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/block_cost.hpp"
#include "stream/filter_state.hpp"

namespace exactseg {
namespace {

constexpr Index kSitesBetweenPrunings = 32;
constexpr Index kStartsBetweenPolls = 1'000'000;
constexpr double kDropMargin = 1e-10; // of tol, for the many prunings of an endless stream
constexpr double kLargestShift = 1e3; // of the log weights, before they are centred again

double log_of_both(double a, double b) {
  return b == -kInfinity ? a : std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

class HazardFilter final : public Filter {
public:
  HazardFilter(std::vector<std::unique_ptr<StreamModel>> models, const FilterSettings &settings)
      : models_(std::move(models)), settings_(settings),
        log_tilt_(std::log(settings.hazard) - std::log1p(-settings.hazard) +
                  settings.log_block_factor) {
    for (const auto &model : models_) {
      state_.channels.push_back(model->no_blocks());
      row_size_ += 2 + model->covariates();
    }
  }

  Pushed push(const double *rows, Index count, AlarmRule rule,
              const std::function<void()> &poll) override {
    Pushed pushed;
    pushed.starts.reserve(count);
    undoing_on_error([&] {
      for (Index i = 0, work = 0; i < count; ++i) {
        add(rows + (i * row_size_));
        pushed.starts.push_back(best_point());
        if (rule.level <= 1.0) {
          listen(rule, pushed.alarms);
        }
        work += size() + 1;
        if (work > kStartsBetweenPolls) {
          work = 0;
          poll();
        }
      }
    });
    return pushed;
  }

  Index push_one(double position, double amount, double value) override {
    const std::array<double, 4> row{position, 1.0, amount, value};
    undoing_on_error([&] { add(row.data()); });
    return best_point();
  }

  [[nodiscard]] double prob_since(Index point) const override {
    if (point <= 0) {
      return 1.0;
    }
    const double sum = std::accumulate(share_.begin() + first_from(point), share_.end(), 0.0);
    return std::min(sum / total_share_, 1.0);
  }

  [[nodiscard]] std::vector<double> totals() const override {
    return {state_.sites, state_.log_unit + log_total_, state_.error_bound,
            std::min(state_.dropped, 1.0)};
  }

  [[nodiscard]] std::vector<double> starts() const override {
    std::vector<double> table;
    for (Index s = 0; s < grown_; ++s) {
      const Start &start = state_.starts[s];
      table.insert(table.end(), {start.point, start.position, share_[s] / total_share_});
    }
    return table;
  }

  std::vector<double> next(const double *row, bool may_open) override {
    const double opens = size() == 0 ? 1.0 : (may_open ? settings_.hazard : 0.0);
    std::vector<double> probability(size() + 1, opens);
    for (Index s = 0; s < size(); ++s) {
      probability[s] = (1.0 - opens) * share_[s] / total_share_;
    }
    std::vector<double> result;
    std::vector<double> means(size() + kPacketSize);
    std::vector<double> variances(means.size());
    for_each_reading(row, [&](Index c, const Reading &point) {
      OpenBlocks blocks = state_.channels[c];
      blocks.open();
      for (Index p = 0; p < blocks.packets(); ++p) {
        const Moments moments = models_[c]->next(point, blocks, p);
        moments.mean.store(&means[p * kPacketSize]);
        moments.variance.store(&variances[p * kPacketSize]);
      }
      double mean = 0.0;
      double variance = 0.0;
      for (Index s = 0; s <= size(); ++s) {
        mean += probability[s] > 0.0 ? probability[s] * means[s] : 0.0;
      }
      for (Index s = 0; s <= size(); ++s) {
        const double gap = means[s] - mean;
        variance += probability[s] > 0.0 ? probability[s] * (variances[s] + (gap * gap)) : 0.0;
      }
      result.insert(result.end(), {mean, std::isnan(variance) ? kInfinity : variance});
    });
    return result;
  }

  [[nodiscard]] std::vector<double> saved() const override { return state_.saved(); }
  void restore(const std::vector<double> &saved) override {
    state_.restore(saved);
    weigh();
  }

private:
  [[nodiscard]] Index size() const { return state_.size(); }
  [[nodiscard]] Index best_point() const {
    return size() == 0 ? 0 : static_cast<Index>(state_.starts[best_].point);
  }
  [[nodiscard]] Index first_from(Index point) const {
    const auto is_older = [&](const Start &s) { return s.point < static_cast<double>(point); };
    return std::partition_point(state_.starts.begin(), state_.starts.end(), is_older) -
           state_.starts.begin();
  }

  template <typename Work> void undoing_on_error(const Work &work) {
    backup_ = state_;
    try {
      [[maybe_unused]] const SubnormalsFlushed flushed;
      work();
    } catch (...) {
      std::swap(state_, backup_);
      weigh();
      throw;
    }
  }

  template <typename Action> void for_each_reading(const double *row, const Action &action) const {
    const double *own = row + 2;
    for (Index c = 0; c < length(models_); ++c) {
      action(c, Reading{row[0], own[0], own[1], own + 2});
      own += 2 + models_[c]->covariates();
    }
  }

  void add(const double *row) {
    if (row[1] > 0.0) {
      if (size() == 0 || row[0] != state_.position) {
        open_site(row[0]);
      }
      for_each_reading(row, [&](Index c, const Reading &point) {
        if (point.amount > 0.0) {
          models_[c]->add(point, state_.channels[c]);
        }
      });
      weigh();
      if (!(log_total_ > kLowestScore && log_total_ < -kLowestScore)) {
        throw NoPartition();
      }
      state_.error_bound = std::max(state_.error_bound, 1.0 / (1.0 + (1.0 / shortfall_)));
    }
    state_.points += 1.0;
  }

  void listen(AlarmRule &rule, std::vector<double> &alarms) const {
    const Index since = std::max<Index>(rule.since, 1);
    const double probability = prob_since(since);
    if (probability >= rule.level) {
      const auto best = std::max_element(share_.begin() + first_from(since), share_.end());
      const Start &start = state_.starts[best - share_.begin()];
      alarms.insert(alarms.end(), {state_.points - 1.0, start.point, start.position, probability});
      rule.since = static_cast<Index>(state_.points);
    }
  }

  // Bounds the log weight that the dropped starts would have now.
  [[nodiscard]] double log_ghost() {
    if (state_.witness < 0.0) {
      return -kInfinity;
    }
    const Index s = std::min(first_from(static_cast<Index>(state_.witness)), size() - 1);
    return state_.starts[s].log_older - floors(s / kPacketSize)[s % kPacketSize];
  }

  std::array<double, kPacketSize> floors(Index packet) {
    Lanes sum = 0.0;
    for (Index c = 0; c < length(models_); ++c) {
      sum = sum + models_[c]->floor(state_.channels[c].packet(packet));
    }
    std::array<double, kPacketSize> lanes{};
    sum.store(lanes.data());
    return lanes;
  }

  // All that follows from the state.
  void weigh() {
    score_.resize(state_.log_weight.size());
    share_.resize(score_.size());
    std::fill(score_.begin() + size(), score_.end(), -kInfinity);
    const double *so_far = state_.log_weight.data();
    double *scores = score_.data();
    for (const OpenBlocks &blocks : state_.channels) {
      const Index stop = blocks.packets() * kPacketSize;
      const Index step = blocks.fields();
      for (Index s = 0, field = OpenBlocks::kCost; s < stop; s += kPacketSize, field += step) {
        (Lanes(so_far + s) - blocks.packet(0)[field]).store(scores + s);
      }
      so_far = scores;
    }
    // A block of fewer than min_size sites cannot end here. The first has to serve until it can.
    const double latest = state_.sites - static_cast<double>(settings_.min_size);
    log_young_ = -kInfinity;
    for (grown_ = size(); grown_ > 1 && state_.starts[grown_ - 1].site > latest; --grown_) {
      double &score = score_[grown_ - 1];
      log_young_ = log_of_both(log_young_, score + std::log1p(state_.shortfall[grown_ - 1]));
      score = -kInfinity;
    }
    if (size() == 0) {
      log_total_ = shortfall_ = 0.0;
      total_share_ = 1.0;
      return;
    }
    Row highest = -kInfinity;
    for (Index s = 0; s < length(score_); s += kTile) {
      highest = larger(highest, Row(&score_[s]));
    }
    const double top = max_of(highest);
    Row total = 0.0;
    Row lacking = 0.0;
    best_ = -1;
    for (Index s = 0; s < length(score_); s += kTile) {
      const Row score(&score_[s]);
      const Row share = exponential(score - top);
      TileValues shares;
      share.store(shares);
      std::copy(shares.begin(), shares.end(), &share_[s]);
      total = total + share;
      lacking = multiply_add(share, Row(&state_.shortfall[s]), lacking);
      if (best_ < 0 && max_of(score) == top) {
        best_ = std::max_element(&score_[s], &score_[s] + kTile) - score_.data();
      }
    }
    best_ = std::clamp<Index>(best_, 0, size() - 1);
    total_share_ = sum_of(total);
    log_total_ = top + std::log(total_share_);
    constexpr double kHopeless = 1e100;
    shortfall_ =
        std::min(kHopeless, (sum_of(lacking) / total_share_) + std::exp(log_ghost() - log_total_));
  }

  void open_site(double position) {
    if (size() == 0) {
      state_.append({0.0, 0.0, position, -kInfinity}, settings_.log_block_factor, 0.0);
    } else if (state_.sites >= static_cast<double>(settings_.min_size)) {
      if (std::abs(log_total_) > kLargestShift) {
        centre();
      }
      double log_older = log_of_both(log_total_ + std::log1p(shortfall_), log_young_);
      for (Index c = 0; c < length(models_); ++c) {
        log_older += models_[c]->log_excess(state_.channels[c]);
      }
      make_room();
      state_.append({state_.points, state_.sites, position, log_older}, log_total_ + log_tilt_,
                    shortfall_);
    }
    state_.sites += 1.0;
    state_.position = position;
  }

  // A whole number is subtracted almost without rounding.
  void centre() {
    const double shift = std::round(log_total_);
    for (Index s = 0; s < size(); ++s) {
      state_.log_weight[s] -= shift;
      state_.starts[s].log_older -= shift;
    }
    log_total_ -= shift;
    log_young_ -= shift;
    state_.log_unit += shift;
  }

  void make_room() {
    const bool is_full = size() >= settings_.max_starts;
    const bool is_due = static_cast<Index>(state_.sites) % kSitesBetweenPrunings == 0;
    const Index first = settings_.tol > 0.0 && (is_full || is_due) ? first_that_matters() : 0;
    if (first == 0 && !is_full) {
      return;
    }
    std::vector<Index> kept(size() - first);
    std::iota(kept.begin(), kept.end(), first);
    if (length(kept) >= settings_.max_starts) {
      thin(kept);
    }
    for (Index s = 0, count = 0; s < size(); ++s) {
      if (count < length(kept) && kept[count] == s) {
        ++count;
      } else {
        state_.dropped += share_[s] / total_share_;
        state_.witness = std::max(state_.witness, state_.starts[s].point + 1.0);
      }
    }
    state_.keep(kept);
  }

  // The latest start s before which all may go. Later data can raise their share, by at most
  // 1 / tilt times the ratio of a new block's largest likelihood to its evidence. So that ratio is
  // set aside, as it is for the block at s.
  Index first_that_matters() {
    const double log_limit =
        log_total_ + std::log(settings_.tol * kDropMargin) + std::min(log_tilt_, 0.0);
    const double least_share = settings_.tol * total_share_;
    Index last = 0; // no floor is needed beyond the first start that plainly matters
    while (last + 1 < grown_ && share_[last] < least_share) {
      ++last;
    }
    for (Index p = last / kPacketSize; last > 0 && p >= 0; --p) {
      const std::array<double, kPacketSize> floor = floors(p);
      for (Index s = std::min(last, ((p + 1) * kPacketSize) - 1); s >= p * kPacketSize; --s) {
        double log_ratio = -floor[s % kPacketSize];
        for (const OpenBlocks &blocks : state_.channels) {
          log_ratio += blocks.get(s, OpenBlocks::kCost);
        }
        if (state_.starts[s].log_older - floor[s % kPacketSize] + log_ratio < log_limit) {
          return s;
        }
      }
    }
    return 0;
  }

  // The newer half stays, since a start needs some data to prove itself. Of the others the least
  // probable go, several at once, which spreads the cost of moving the rest.
  void thin(std::vector<Index> &kept) const {
    const auto older_end = kept.end() - ((settings_.max_starts - 1) / 2);
    const auto dropped_end = kept.begin() + 1 + (settings_.max_starts / 32);
    std::nth_element(kept.begin(), dropped_end - 1, older_end, [&](Index a, Index b) {
      return std::pair(score_[a], a) < std::pair(score_[b], b);
    });
    std::sort(dropped_end, older_end);
    kept.erase(kept.begin(), dropped_end);
  }

  std::vector<std::unique_ptr<StreamModel>> models_;
  FilterSettings settings_;
  double log_tilt_;
  Index row_size_ = 2;
  FilterState state_;
  FilterState backup_;

  std::vector<double> score_; // per start, the log of its term in F(t)
  std::vector<double> share_; // its term over the largest
  double total_share_ = 1.0;
  double log_total_ = 0.0;
  double log_young_ = -kInfinity; // bounds the weight of the blocks that are too short to end
  double shortfall_ = 0.0;        // of F(t)
  Index grown_ = 0;               // how many blocks are long enough
  Index best_ = 0;
};

} // namespace

std::unique_ptr<Filter>
make_filter(const std::vector<std::pair<std::string, ModelInput::Arrays>> &channels,
            const FilterSettings &settings) {
  std::vector<std::unique_ptr<StreamModel>> models;
  models.reserve(channels.size());
  for (const auto &[name, own] : channels) {
    ModelInput input;
    input.settings = own;
    models.push_back(Registry<StreamModel>::make(name, std::move(input)));
  }
  return std::make_unique<HazardFilter>(std::move(models), settings);
}

} // namespace exactseg
