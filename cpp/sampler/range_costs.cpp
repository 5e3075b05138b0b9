#include "sampler/range_costs.hpp"

#include <algorithm>

#include "support/highest_bit.hpp"

namespace exactseg::sampler {
namespace {

constexpr Index kLeastChunkSize = 8;        // a chunk has a site for each term
constexpr Index kMostTableSize = 1U << 27U; // 1 GiB; chunks widen to stay within it
constexpr Index kChunksPerCheck = 64;

Index level_count(Index chunks) { return chunks > 1 ? highest_bit(chunks - 1) + 1 : 1; }

Index choose_chunk_size(Index sites, Index digest_size) {
  Index size = kLeastChunkSize;
  while ((sites / size) * level_count(sites / size) > kMostTableSize / digest_size) {
    size *= 2;
  }
  return size;
}

} // namespace

RangeCosts::RangeCosts(const Observations &observations, Index degree, Monitor &monitor)
    : observations_(observations), terms_(degree + 1),
      digest_size_(StackedFit::digest_size(terms_, observations.channels)),
      chunk_size_(choose_chunk_size(observations.sites(), digest_size_)),
      chunks_(observations.sites() / chunk_size_), table_(offset(level_count(chunks_), 0)) {
  StackedFit fit = workspace();
  for (Index chunk = 0; chunk < chunks_; ++chunk) {
    if (chunk % kChunksPerCheck == 0) {
      monitor.check();
    }
    fit.clear();
    fit.add_sites(chunk * chunk_size_, (chunk + 1) * chunk_size_);
    fit.write_digest(&table_[offset(0, chunk)]);
  }
  monitor.run(level_count(chunks_) - 1, [&](Index task) { fill_level(task + 1, monitor); });
}

StackedFit RangeCosts::workspace() const { return {observations_, terms_, 2 * chunk_size_}; }

void RangeCosts::fill_level(Index level, Monitor &monitor) {
  StackedFit fit = workspace();
  const auto accumulate = [&](Index first, Index count, Index direction) {
    std::copy_n(&table_[offset(0, first)], digest_size_, &table_[offset(level, first)]);
    for (Index chunk = first + direction; --count > 0; chunk += direction) {
      if (chunk % kChunksPerCheck == 0) {
        monitor.check();
      }
      fit.clear();
      fit.add_digest(&table_[offset(level, chunk - direction)]);
      fit.add_digest(&table_[offset(0, chunk)]);
      fit.write_digest(&table_[offset(level, chunk)]);
    }
  };
  const Index half = 1U << static_cast<unsigned>(level);
  for (Index middle = half; middle < chunks_; middle += 2 * half) {
    accumulate(middle - 1, half, -1);
    accumulate(middle, std::min(half, chunks_ - middle), 1);
  }
}

double RangeCosts::rss(Index start, Index stop, StackedFit &fit) const {
  const Index first = (start + chunk_size_ - 1) / chunk_size_;
  const Index last = (stop / chunk_size_) - 1;
  fit.clear();
  if (first > last) {
    fit.add_sites(start, stop);
    return fit.rss();
  }
  const auto differing = static_cast<std::size_t>(first) ^ static_cast<std::size_t>(last);
  const Index level = first == last ? 0 : highest_bit(differing);
  fit.add_digest(&table_[offset(level, first)]);
  if (first != last) {
    fit.add_digest(&table_[offset(level, last)]);
  }
  fit.add_sites(start, first * chunk_size_);
  fit.add_sites((last + 1) * chunk_size_, stop);
  return fit.rss();
}

} // namespace exactseg::sampler
