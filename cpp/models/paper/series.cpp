#include "models/paper/series.hpp"

#include <algorithm>
#include <utility>

#include "support/tile.hpp"

namespace exactseg {

Series::Series(ModelInput input)
    : Layout(std::move(input.layout)), position(std::move(input.columns.at("position"))),
      weight(std::move(input.columns.at("weight"))), value(std::move(input.columns.at("value"))),
      spread(input.settings.at("spread")), channels(length(spread)),
      degree(static_cast<Index>(input.setting("degree"))) {}

Sites::Sites(const Series &series)
    : size(series.sites()), stride(tile_count(size) * kTile), channels(series.channels),
      position(stride), weight(stride), value(stride * channels) {
  for (Index site = 0; site < size; ++site) {
    for (Index point = series.first_point[site]; point < series.first_point[site + 1]; ++point) {
      const double added = series.weight[point];
      if (added == 0.0) {
        continue;
      }
      const double before = weight[site];
      position[site] = series.position[point];
      weight[site] += added;
      const double share = added / weight[site];
      for (Index c = 0; c < channels; ++c) {
        double &mean = value[(c * stride) + site];
        const double gap = series.channel(c)[point] - mean;
        mean += share * gap;
        replicate_cost += before * share * gap * gap;
      }
    }
    const bool one_apart = site == 0 || position[site] - position[site - 1] == 1.0;
    is_even = is_even && weight[site] == 1.0 && (one_apart || series.degree == 0);
  }
  fill_last_tile();
}

Sites Sites::reversed() const {
  Sites mirror = *this;
  std::transform(position.rend() - size, position.rend(), mirror.position.begin(),
                 [](double x) { return -x; });
  std::reverse(mirror.weight.begin(), mirror.weight.begin() + size);
  for (Index c = 0; c < channels; ++c) {
    std::reverse_copy(channel(c), channel(c) + size, mirror.value.begin() + (c * stride));
  }
  mirror.fill_last_tile();
  return mirror;
}

void Sites::fill_last_tile() {
  const auto fill = [&](double *array) {
    const double last = array[size - 1];
    std::fill(array + size, array + stride, last);
  };
  fill(position.data());
  fill(weight.data());
  for (Index c = 0; c < channels; ++c) {
    fill(value.data() + (c * stride));
  }
}

} // namespace exactseg
