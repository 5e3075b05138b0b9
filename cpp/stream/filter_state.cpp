#include "stream/filter_state.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

namespace exactseg {
namespace {

template <typename State> auto scalars_of(State &state) {
  return std::array{&state.points,  &state.sites,       &state.position, &state.log_unit,
                    &state.witness, &state.error_bound, &state.dropped};
}

void pad_to_rows(FilterState &state) {
  state.log_weight.resize(tile_count(state.size()) * kTile, -kInfinity);
  state.shortfall.resize(state.log_weight.size());
}

} // namespace

void FilterState::append(const Start &start, double own_log_weight, double own_shortfall) {
  starts.push_back(start);
  pad_to_rows(*this);
  log_weight[size() - 1] = own_log_weight;
  shortfall[size() - 1] = own_shortfall;
  for (OpenBlocks &blocks : channels) {
    blocks.open();
  }
}

void FilterState::keep(const std::vector<Index> &kept) {
  const auto compact = [&](auto &values) {
    for (Index s = 0; s < length(kept); ++s) {
      values[s] = values[kept[s]];
    }
    values.resize(kept.size());
  };
  compact(starts);
  compact(log_weight);
  compact(shortfall);
  pad_to_rows(*this);
  for (OpenBlocks &blocks : channels) {
    blocks.keep(kept);
  }
}

std::vector<double> FilterState::saved() const {
  std::vector<double> out;
  for (const double *scalar : scalars_of(*this)) {
    out.push_back(*scalar);
  }
  for (const OpenBlocks &blocks : channels) {
    out.insert(out.end(), blocks.memory.begin(), blocks.memory.end());
  }
  for (Index s = 0; s < size(); ++s) {
    const auto [point, site, position, log_older] = starts[s];
    out.insert(out.end(), {point, site, position, log_older, log_weight[s], shortfall[s]});
    for (const OpenBlocks &blocks : channels) {
      for (Index field = 0; field < blocks.fields(); ++field) {
        out.push_back(blocks.get(s, field));
      }
    }
  }
  return out;
}

void FilterState::restore(const std::vector<double> &saved) {
  Index used = 0;
  const auto take = [&] {
    if (used == length(saved)) {
      throw std::invalid_argument("The stored stream is damaged. Start a new one.");
    }
    return saved[used++];
  };
  for (double *scalar : scalars_of(*this)) {
    *scalar = take();
  }
  for (OpenBlocks &blocks : channels) {
    std::generate(blocks.memory.begin(), blocks.memory.end(), take);
  }
  while (used < length(saved)) {
    const Start start{take(), take(), take(), take()};
    const double own = take();
    append(start, own, take());
    for (OpenBlocks &blocks : channels) {
      for (Index field = 0; field < blocks.fields(); ++field) {
        blocks.set(size() - 1, field, take());
      }
    }
  }
  for (OpenBlocks &blocks : channels) {
    blocks.copy_newest_to_spare_lanes();
  }
}

} // namespace exactseg
