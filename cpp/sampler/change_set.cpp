#include "sampler/change_set.hpp"

#include <numeric>
#include <utility>

#include "support/highest_bit.hpp"

namespace exactseg::sampler {
namespace {

constexpr Index kWordSize = 32;

std::uint32_t bit_of(Index index) {
  return std::uint32_t{1} << static_cast<unsigned>(index % kWordSize);
}

} // namespace

ChangeSet::ChangeSet(Index sites) : order_(sites - 1), slot_(sites), stop_(sites) {
  std::iota(order_.begin(), order_.end(), 1);
  std::iota(slot_.begin(), slot_.end(), -1);
  stop_[0] = static_cast<Site>(sites);
  Index words = sites;
  for (auto &level : starts_) {
    words = (words / kWordSize) + 1;
    level.resize(words);
    level[0] = 1; // site 0 always starts a block, which ends every search
  }
}

Index ChangeSet::start_before(Index site) const {
  Index level = 0;
  const auto earlier = [&] { return starts_[level][site / kWordSize] & (bit_of(site) - 1); };
  for (; earlier() == 0; ++level) {
    site /= kWordSize;
  }
  site += highest_bit(earlier()) - (site % kWordSize);
  while (level-- > 0) {
    site = (site * kWordSize) + highest_bit(starts_[level][site]);
  }
  return site;
}

void ChangeSet::move_to_slot(Index site, Index slot) {
  const Site other = order_[slot];
  std::swap(order_[slot], order_[slot_[site]]);
  std::swap(slot_[site], slot_[other]);
}

void ChangeSet::insert(Index site) {
  stop_[site] = std::exchange(stop_[start_before(site)], static_cast<Site>(site));
  move_to_slot(site, count_++);
  for (auto &level : starts_) {
    level[site / kWordSize] |= bit_of(site);
    site /= kWordSize;
  }
}

void ChangeSet::erase(Index site) {
  stop_[start_before(site)] = stop_[site];
  move_to_slot(site, --count_);
  for (auto &level : starts_) {
    level[site / kWordSize] &= ~bit_of(site);
    site /= kWordSize;
    if (level[site] != 0) {
      break;
    }
  }
}

} // namespace exactseg::sampler
