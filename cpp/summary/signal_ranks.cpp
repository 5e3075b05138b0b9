#include "summary/signal_ranks.hpp"

#include <algorithm>
#include <memory>
#include <numeric>
#include <utility>

#include "far/panel.hpp"
#include "support/keyed_random.hpp"
#include "support/row.hpp"

namespace exactseg {
namespace {

constexpr Index kNone = -1;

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
      watched_.push_back({0.0, draw});
    }
  }

  // The values of `rank`, which is above 0, and of the one before it.
  std::pair<double, double> find(const Panel &values) {
    for (Entry &entry : watched_) {
      entry.value = sign_ * values.at(0, entry.draw);
    }
    arrange();
    if (watch_all_below(watched_[rank_].value, values)) {
      arrange();
    }
    const auto inner = watched_.begin() + rank_;
    return {sign_ * inner->value, sign_ * std::max_element(watched_.begin(), inner)->value};
  }

private:
  struct Entry {
    double value;
    Index draw;
    bool operator<(const Entry &other) const { return value < other.value; }
  };

  void arrange() {
    if (length(watched_) > kept_) {
      std::nth_element(watched_.begin(), watched_.begin() + kept_, watched_.end());
      for (Index i = kept_; i < length(watched_); ++i) {
        unwatched_.at(0, watched_[i].draw) = 1.0;
      }
      watched_.resize(kept_);
    }
    std::nth_element(watched_.begin(), watched_.begin() + rank_, watched_.end());
  }

  bool watch_all_below(double limit, const Panel &values) {
    const Index before = length(watched_);
    for (Index group = 0; group < values.groups(); ++group) {
      const Row room =
          multiply_add(values.line(0)[group], -sign_, limit) * unwatched_.line(0)[group];
      if (max_of(room) <= 0.0) {
        continue;
      }
      for (Index draw = group * kTile; draw < (group + 1) * kTile; ++draw) {
        const double value = sign_ * values.at(0, draw);
        if (unwatched_.at(0, draw) > 0.0 && value < limit) {
          unwatched_.at(0, draw) = 0.0;
          watched_.push_back({value, draw});
        }
      }
    }
    return length(watched_) > before;
  }

  Index rank_;
  double sign_;
  Index kept_;
  std::vector<Entry> watched_;
  Panel unwatched_; // 1 or 0 per draw
};

// Every draw's polynomials at the site at hand.
class DrawnPolynomials {
public:
  DrawnPolynomials(const BlockModel &model, const PartitionsView &partitions, std::uint64_t seed)
      : layout_(model.layout()), positions_(model.positions()), partitions_(partitions),
        terms_(model.signal_terms()), fitter_(model.fitter()),
        coefficients_(model.channels() * terms_, partitions.count), origins_(1, partitions.count),
        one_(coefficients_.lines()),
        next_change_(partitions.offsets, partitions.offsets + partitions.count),
        next_waiting_(partitions.count), first_waiting_(layout_.sites() + 1, kNone) {
    for (Index draw = 0; draw < partitions.count; ++draw) {
      keys_.push_back(subkey(seed, draw));
      next_stop_.push_back(read_stop(draw));
      next_waiting_[draw] = std::exchange(first_waiting_[0], draw);
    }
  }

  // Opens the blocks that start at this site. Returns whether there are any.
  bool open_at(Index site, Monitor &monitor) {
    stops_.clear();
    for (Index draw = first_waiting_[site]; draw != kNone;) {
      const Index stop = std::exchange(next_stop_[draw], read_stop(draw));
      // The list at a stop has this site's draws in front, so each block is fitted once.
      const Index front = first_waiting_[stop];
      if (front == kNone || opened_at_[front] != site) {
        stops_.push_back(stop);
      }
      opened_at_[draw] = site;
      first_waiting_[stop] = draw;
      draw = std::exchange(next_waiting_[draw], front);
    }
    for (const Index stop : stops_) {
      monitor.check();
      fitter_->fit(site, stop);
      for (Index draw = first_waiting_[stop]; draw != kNone && opened_at_[draw] == site;
           draw = next_waiting_[draw]) {
        const Index point = layout_.first_point[site];
        fitter_->write_polynomial(point, subkey(keys_[draw], site), terms_, one_.data());
        for (Index k = 0; k < length(one_); ++k) {
          coefficients_.at(k, draw) = one_[k];
        }
        origins_.at(0, draw) = terms_ > 1 ? positions_[point] : 0.0;
      }
    }
    return !stops_.empty();
  }

  void evaluate(Index point, Index channel, Panel &values) const {
    const double position = terms_ > 1 ? positions_[point] : 0.0;
    const Index first = channel * terms_;
    for (Index group = 0; group < values.groups(); ++group) {
      Row value = coefficients_.line(first + terms_ - 1)[group];
      for (Index k = first + terms_ - 2; k >= first; --k) {
        value = multiply_add(value, position - Row(origins_.line(0)[group]),
                             coefficients_.line(k)[group]);
      }
      value.store(values.line(0)[group]);
    }
  }

private:
  Index read_stop(Index draw) {
    const bool has_more = next_change_[draw] < partitions_.offsets[draw + 1];
    return has_more ? partitions_.changepoints[next_change_[draw]++] : layout_.sites();
  }

  const Layout &layout_;
  const double *positions_;
  PartitionsView partitions_;
  Index terms_;
  std::unique_ptr<BlockFitter> fitter_;
  Panel coefficients_; // [channel][power], by draw
  Panel origins_;
  std::vector<double> one_;
  std::vector<std::uint64_t> keys_;
  std::vector<Index> next_change_;
  std::vector<Index> next_stop_; // read a block ahead, so that nothing waits for the memory
  std::vector<Index> opened_at_ = std::vector<Index>(partitions_.count, kNone);
  std::vector<Index> next_waiting_;  // the draws whose blocks stop at one site form a list
  std::vector<Index> first_waiting_; // per site
  std::vector<Index> stops_;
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
  DrawnPolynomials polynomials(model, partitions, seed);
  Panel values(1, draws);
  monitor.expect(1.0);
  for (Index site = 0; site < layout.sites(); ++site) {
    bool has_moved = polynomials.open_at(site, monitor);
    for (Index point = layout.first_point[site]; point < layout.first_point[site + 1]; ++point) {
      for (Index c = 0; c < channels; ++c) {
        double *target = out + (point * channels) + c;
        if (!has_moved && model.signal_terms() == 1) {
          for (Index k = 0; k < 2 * length(ranks); ++k) {
            target[k * plane] = target[(k * plane) - channels];
          }
          continue;
        }
        polynomials.evaluate(point, c, values);
        for (Index k = 0; k < length(ranks); ++k) {
          const auto [inner, outer] = tails[(c * length(ranks)) + k].find(values);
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
