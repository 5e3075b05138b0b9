#include "summary/partition_fits.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "support/keyed_random.hpp"

namespace exactseg {
namespace {

// Calls action(start, stop) for the blocks of one partition that meet the sites first .. last.
template <typename Action>
void for_each_block(const Layout &layout, const PartitionsView &partitions, Index number,
                    Index first, Index last, const Action &action) {
  const Index *begin = partitions.changepoints + partitions.offsets[number];
  const Index *end = partitions.changepoints + partitions.offsets[number + 1];
  const Index *next = std::upper_bound(begin, end, first);
  for (Index start = next == begin ? 0 : *(next - 1); start <= last;) {
    const Index stop = next == end ? layout.sites() : *next++;
    action(start, stop);
    start = stop;
  }
}

} // namespace

PartitionFit fit_partition(const BlockModel &model, const std::vector<Index> &changepoints,
                           Monitor &monitor) {
  const Layout &layout = model.layout();
  PartitionFit result{std::vector<double>(layout.points() * model.channels()), {}};
  const std::unique_ptr<BlockFitter> block = model.fitter();
  for (Index b = 0; b <= length(changepoints); ++b) {
    monitor.check();
    const Index start = b > 0 ? changepoints[b - 1] : 0;
    const Index stop = b < length(changepoints) ? changepoints[b] : layout.sites();
    const Index first = layout.first_point[start];
    block->fit(start, stop);
    block->describe(result.parameters);
    block->write_signal(
        {first, layout.first_point[stop] - first, &result.fitted[first], 1, layout.points()},
        std::nullopt);
  }
  return result;
}

std::vector<double> partition_costs(const BlockModel &model, const PartitionsView &partitions,
                                    Monitor &monitor) {
  std::map<std::pair<Index, Index>, double> known; // draws repeat their blocks
  const Layout &layout = model.layout();
  const std::unique_ptr<BlockFitter> block = model.fitter();
  std::vector<double> costs(partitions.count);
  for (Index number = 0; number < partitions.count; ++number) {
    for_each_block(layout, partitions, number, 0, layout.sites() - 1, [&](Index start, Index stop) {
      const auto [entry, is_new] = known.try_emplace({start, stop}, kInfinity);
      if (is_new && stop - start >= layout.min_size) {
        entry->second = block->fit(start, stop);
      }
      costs[number] += entry->second;
      monitor.check();
    });
  }
  return costs;
}

void draw_signals(const BlockModel &model, const SignalRequest &request, double *out,
                  Monitor &monitor) {
  const Layout &layout = model.layout();
  const auto site_of = [&](Index point) {
    const auto &firsts = layout.first_point;
    return std::upper_bound(firsts.begin(), firsts.end(), point) - firsts.begin() - 1;
  };
  std::map<std::pair<Index, Index>, std::vector<Index>> holders; // each block is fitted once
  for (Index number = 0; number < request.partitions.count; ++number) {
    monitor.check();
    for_each_block(layout, request.partitions, number, site_of(request.first_point),
                   site_of(request.stop_point - 1),
                   [&](Index start, Index stop) { holders[{start, stop}].push_back(number); });
  }
  const Index points = request.stop_point - request.first_point;
  const Index channels = model.channels();
  const std::unique_ptr<BlockFitter> block = model.fitter();
  for (const auto &[range, numbers] : holders) {
    block->fit(range.first, range.second);
    const Index first = std::max(layout.first_point[range.first], request.first_point);
    const Index count = std::min(layout.first_point[range.second], request.stop_point) - first;
    for (const Index number : numbers) {
      monitor.check();
      double *row = out + (((number * points) + first - request.first_point) * channels);
      block->write_signal({first, count, row, channels, 1},
                          subkey(subkey(request.seed, request.first_number + number), range.first));
    }
  }
}

} // namespace exactseg
