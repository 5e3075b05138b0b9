// Every draw's signal at the site at hand. No signal is written out: each draw holds one block's
// polynomial at a time, as the sites go by.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "far/panel.hpp"
#include "model/block_model.hpp"
#include "support/keyed_random.hpp"
#include "support/row.hpp"

namespace exactseg {

class DrawnSignals {
public:
  DrawnSignals(const BlockModel &model, const PartitionsView &partitions, std::uint64_t seed)
      : layout_(model.layout()), positions_(model.positions()), partitions_(partitions),
        terms_(model.signal_terms()), fitter_(model.fitter()),
        coefficients_(model.channels() * terms_, Panel(1, partitions.count)),
        origins_(1, partitions.count), values_(1, partitions.count), one_(coefficients_.size()),
        next_change_(partitions.offsets, partitions.offsets + partitions.count),
        next_waiting_(partitions.count), first_waiting_(layout_.sites() + 1, kNone) {
    for (Index draw = 0; draw < partitions.count; ++draw) {
      keys_.push_back(subkey(seed, draw));
      next_waiting_[draw] = std::exchange(first_waiting_[0], draw);
    }
  }

  // Opens the blocks that start at this site. Returns their draws.
  const std::vector<Index> &open_at(Index site, Monitor &monitor) {
    stops_.clear();
    opened_.clear();
    for (Index draw = first_waiting_[site]; draw != kNone;) {
      const Index stop = read_stop(draw);
      // The list at a stop has this site's draws in front, so each block is fitted once.
      const Index front = first_waiting_[stop];
      if (front == kNone || opened_at_[front] != site) {
        stops_.push_back(stop);
      }
      opened_at_[draw] = site;
      opened_.push_back(draw);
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
          coefficients_[k].at(0, draw) = one_[k];
        }
        origins_.at(0, draw) = terms_ > 1 ? positions_[point] : 0.0;
      }
    }
    return opened_;
  }

  // One line, by draw. It lasts until the next call.
  const Panel &evaluate(Index point, Index channel) {
    const Index first = channel * terms_;
    if (terms_ == 1) {
      return coefficients_[first];
    }
    const double position = positions_[point];
    for (Index group = 0; group < values_.groups(); ++group) {
      Row value = coefficients_[first + terms_ - 1].line(0)[group];
      for (Index k = first + terms_ - 2; k >= first; --k) {
        value = multiply_add(value, position - Row(origins_.line(0)[group]),
                             coefficients_[k].line(0)[group]);
      }
      value.store(values_.line(0)[group]);
    }
    return values_;
  }

private:
  static constexpr Index kNone = -1;

  Index read_stop(Index draw) {
    const bool has_more = next_change_[draw] < partitions_.offsets[draw + 1];
    return has_more ? partitions_.changepoints[next_change_[draw]++] : layout_.sites();
  }

  const Layout &layout_;
  const double *positions_;
  PartitionsView partitions_;
  Index terms_;
  std::unique_ptr<BlockFitter> fitter_;
  std::vector<Panel> coefficients_; // [channel][power], by draw
  Panel origins_;
  Panel values_;
  std::vector<double> one_;
  std::vector<std::uint64_t> keys_;
  std::vector<Index> next_change_;
  std::vector<Index> opened_at_ = std::vector<Index>(partitions_.count, kNone);
  std::vector<Index> next_waiting_;  // the draws whose blocks stop at one site form a list
  std::vector<Index> first_waiting_; // per site
  std::vector<Index> stops_;
  std::vector<Index> opened_;
};

} // namespace exactseg
