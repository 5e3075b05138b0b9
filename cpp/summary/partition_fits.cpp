#include "summary/partition_fits.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "cost/block_fit.hpp"

namespace exactseg {
namespace {

// Calls action(start, stop) for the blocks of one partition that meet the sites first .. last.
template <typename Action>
void for_each_block(const Series &series, const PartitionsView &partitions, Index number,
                    Index first, Index last, const Action &action) {
  const Index *begin = partitions.changepoints + partitions.offsets[number];
  const Index *end = partitions.changepoints + partitions.offsets[number + 1];
  const Index *next = std::upper_bound(begin, end, first);
  for (Index start = next == begin ? 0 : *(next - 1); start <= last;) {
    const Index stop = next == end ? series.sites() : *next++;
    action(start, stop);
    start = stop;
  }
}

// SplitMix64's output function, as a hash.
std::uint64_t mixed(std::uint64_t state, Index key) {
  std::uint64_t bits = state + (0x9e3779b97f4a7c15U * (static_cast<std::uint64_t>(key) + 1U));
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

// Box-Muller.
double standard_normal(std::uint64_t state) {
  const auto uniform = [&](Index key) {
    return (static_cast<double>(mixed(state, key) >> 12U) + 0.5) * 0x1p-52;
  };
  return std::sqrt(-2.0 * std::log(uniform(0))) * std::cos(6.283185307179586 * uniform(1));
}

} // namespace

PartitionFit fit_partition(const Series &series, const std::vector<Index> &changepoints,
                           Monitor &monitor) {
  const Index terms = series.degree + 1;
  const Index blocks = length(changepoints) + 1;
  PartitionFit result{std::vector<double>(series.points() * series.channels),
                      std::vector<double>(blocks * series.channels * terms),
                      std::vector<double>(blocks * terms * terms)};
  BlockFit::Matrix fitted(result.fitted.data(), series.points(), series.channels);
  BlockFit block(series);
  for (Index b = 0; b < blocks; ++b) {
    monitor.check();
    block.fit(b > 0 ? changepoints[b - 1] : 0, b + 1 < blocks ? changepoints[b] : series.sites());
    fitted.middleRows(block.first_point(), block.points()) = block.fitted();
    BlockFit::Matrix(&result.coefficients[b * series.channels * terms], terms, series.channels) =
        block.monomials().lazyProduct(block.projections());
    BlockFit::Matrix(&result.covariance[b * terms * terms], terms, terms) =
        block.monomials().lazyProduct(block.monomials().transpose());
  }
  return result;
}

std::vector<double> partition_costs(const Series &series, const PartitionsView &partitions,
                                    Monitor &monitor) {
  std::map<std::pair<Index, Index>, double> known; // draws repeat their blocks
  BlockFit block(series);
  std::vector<double> costs(partitions.count);
  for (Index number = 0; number < partitions.count; ++number) {
    for_each_block(series, partitions, number, 0, series.sites() - 1, [&](Index start, Index stop) {
      const auto [entry, is_new] = known.try_emplace({start, stop}, kInfinity);
      if (is_new && stop - start >= series.min_size) {
        block.fit(start, stop);
        entry->second = block.rss();
      }
      costs[number] += entry->second;
      monitor.check();
    });
  }
  return costs;
}

void draw_signals(const Series &series, const SignalRequest &request, double *out,
                  Monitor &monitor) {
  const auto site_of = [&](Index point) {
    const auto &firsts = series.first_point;
    return std::upper_bound(firsts.begin(), firsts.end(), point) - firsts.begin() - 1;
  };
  std::map<std::pair<Index, Index>, std::vector<Index>> holders; // each block is fitted once
  for (Index number = 0; number < request.partitions.count; ++number) {
    monitor.check();
    for_each_block(series, request.partitions, number, site_of(request.first_point),
                   site_of(request.stop_point - 1),
                   [&](Index start, Index stop) { holders[{start, stop}].push_back(number); });
  }
  const Index points = request.stop_point - request.first_point;
  BlockFit block(series);
  for (const auto &[range, numbers] : holders) {
    block.fit(range.first, range.second);
    const Index first = std::max(block.first_point(), request.first_point);
    const Index count = std::min(block.first_point() + block.points(), request.stop_point) - first;
    const Index skipped = first - block.first_point();
    for (const Index number : numbers) {
      monitor.check();
      const std::uint64_t state =
          mixed(mixed(request.seed, request.first_number + number), range.first);
      double *row = out + (((number * points) + first - request.first_point) * series.channels);
      for (Index c = 0; c < series.channels; ++c) {
        Eigen::Map<Eigen::VectorXd, 0, Eigen::InnerStride<>> signal(
            row + c, count, Eigen::InnerStride<>(series.channels));
        signal = block.fitted().col(c).segment(skipped, count);
        for (Index k = 0; k <= series.degree; ++k) {
          const double noise = standard_normal(mixed(mixed(state, c), k));
          signal +=
              std::sqrt(request.spread[c]) * noise * block.basis().col(k).segment(skipped, count);
        }
      }
    }
  }
}

} // namespace exactseg
