#include "summary/signal_ranks.hpp"

#include <algorithm>
#include <utility>

#include "far/panel.hpp"
#include "signal/drawn_signals.hpp"
#include "support/row.hpp"

namespace exactseg {
namespace {

// Follows the two values of neighbouring ranks near one end, while all values move.
//
// It watches the draws that were lowest last time. Their own value of that rank is no lower than
// the true one, so a vector scan finds the few others that could matter.
class Tail {
public:
  // `sign` is -1 for the upper end, from which the rank then counts.
  Tail(Index rank, double sign, Index draws)
      : rank_(rank), sign_(sign), kept_(std::min(draws, rank + (rank / 4) + 8)),
        unwatched_(1, draws) {
    for (Index draw = 0; draw < draws; ++draw) {
      watched_.emplace_back(0.0, draw);
    }
  }

  // The values of `rank`, which is above 0, and of the one before it.
  std::pair<double, double> find(const Panel &values) {
    refresh(values);
    return complete(watched_[rank_].value, values);
  }

  // The same, if only these draws have moved. Most such moves happen far from the rank.
  std::pair<double, double> find(const Panel &values, const std::vector<Index> &moved) {
    bool has_changed = false;
    for (const Index draw : moved) {
      watch_if_low(draw, values);
      has_changed = has_changed || unwatched_.at(0, draw) == 0.0;
    }
    if (!has_changed) {
      return found_;
    }
    refresh(values);
    if (watched_[rank_].value <= least_unwatched_) {
      return read();
    }
    return complete(std::max_element(watched_.begin() + rank_, watched_.end())->value, values);
  }

private:
  struct Entry {
    Entry(double of_draw, Index number) : value(of_draw), draw(number) {}
    double value;
    Index draw;
    bool operator<(const Entry &other) const { return value < other.value; }
  };

  void refresh(const Panel &values) {
    for (Entry &entry : watched_) {
      entry.value = sign_ * values.at(0, entry.draw);
    }
    arrange();
  }

  std::pair<double, double> read() {
    const auto inner = watched_.begin() + rank_;
    found_ = {sign_ * inner->value, sign_ * std::max_element(watched_.begin(), inner)->value};
    return found_;
  }

  void watch_if_low(Index draw, const Panel &values) {
    const double value = sign_ * values.at(0, draw);
    if (value < least_unwatched_ && unwatched_.at(0, draw) > 0.0) {
      unwatched_.at(0, draw) = 0.0;
      watched_.emplace_back(value, draw);
    }
  }

  void evict() {
    if (length(watched_) > kept_) {
      std::nth_element(watched_.begin(), watched_.begin() + kept_, watched_.end());
      least_unwatched_ = std::min(least_unwatched_, watched_[kept_].value);
      for (Index i = kept_; i < length(watched_); ++i) {
        unwatched_.at(0, watched_[i].draw) = 1.0;
      }
      watched_.erase(watched_.begin() + kept_, watched_.end());
    }
  }

  void arrange() {
    evict();
    std::nth_element(watched_.begin(), watched_.begin() + rank_, watched_.end());
  }

  // The limit is at least the watched draws' value of the rank. It falls as lower ones turn up.
  std::pair<double, double> complete(double limit, const Panel &values) {
    least_unwatched_ = limit;
    bool has_grown = false;
    for (Index group = 0; group < values.groups(); ++group) {
      const Row room =
          multiply_add(values.line(0)[group], -sign_, least_unwatched_) * unwatched_.line(0)[group];
      if (max_of(room) <= 0.0) {
        continue;
      }
      for (Index draw = group * kTile; draw < (group + 1) * kTile; ++draw) {
        watch_if_low(draw, values);
      }
      has_grown = true;
      if (length(watched_) > 3 * kept_) {
        evict();
      }
    }
    if (has_grown) {
      arrange();
    }
    return read();
  }

  Index rank_;
  double sign_;
  Index kept_;
  std::vector<Entry> watched_;
  Panel unwatched_;                     // 1 or 0 per draw
  double least_unwatched_ = -kInfinity; // or less
  std::pair<double, double> found_;
};

} // namespace

void rank_signals(const BlockModel &model, const PartitionsView &partitions, std::uint64_t seed,
                  const std::vector<Index> &ranks, double *out, Monitor &monitor) {
  const Layout &layout = model.layout();
  const Index channels = model.channels();
  const Index draws = partitions.count;
  const Index plane = layout.points() * channels;
  std::vector<Tail> tails; // [channel][rank]
  for (Index c = 0; c < channels; ++c) {
    for (const Index rank : ranks) {
      const bool is_low = 2 * (rank + 1) <= draws;
      tails.emplace_back(is_low ? rank + 1 : draws - 1 - rank, is_low ? 1.0 : -1.0, draws);
    }
  }
  DrawnSignals signals(model, partitions, seed);
  const bool is_flat = model.signal_terms() == 1;
  monitor.expect(1.0);
  for (Index site = 0; site < layout.sites(); ++site) {
    const std::vector<Index> &moved = signals.open_at(site, monitor);
    bool has_moved = !moved.empty();
    for (Index point = layout.first_point[site]; point < layout.first_point[site + 1]; ++point) {
      for (Index c = 0; c < channels; ++c) {
        double *target = out + (point * channels) + c;
        if (!has_moved && is_flat) {
          for (Index k = 0; k < 2 * length(ranks); ++k) {
            target[k * plane] = target[(k * plane) - channels];
          }
          continue;
        }
        const Panel &values = signals.evaluate(point, c);
        for (Index k = 0; k < length(ranks); ++k) {
          Tail &tail = tails[(c * length(ranks)) + k];
          const auto [inner, outer] = is_flat ? tail.find(values, moved) : tail.find(values);
          target[2 * k * plane] = std::min(inner, outer);
          target[((2 * k) + 1) * plane] = std::max(inner, outer);
        }
      }
      has_moved = false;
    }
    if (site % kTile == 0) {
      monitor.advance(kTile / static_cast<double>(layout.sites()));
      monitor.check();
    }
  }
}

} // namespace exactseg
