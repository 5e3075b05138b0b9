#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "support/index.hpp"

namespace exactseg::sampler {

using Site = std::int32_t;

// The change points of one partition. Every operation takes constant time.
class ChangeSet {
public:
  explicit ChangeSet(Index sites); // at most 2^30

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index free_count() const { return length(order_) - count_; }

  // The change points, and the other sites from 1 on, each in no particular order.
  [[nodiscard]] Index change(Index number) const { return order_[number]; }
  [[nodiscard]] Index free_site(Index number) const { return order_[count_ + number]; }

  // The start of the block that holds site - 1.
  [[nodiscard]] Index start_before(Index site) const;
  [[nodiscard]] Index stop_of(Index start) const { return stop_[start]; }

  void insert(Index site);
  void erase(Index site);

private:
  static constexpr Index kLevels = 6;

  void move_to_slot(Index site, Index slot);

  Index count_ = 0;
  std::vector<Site> order_; // the change points come first
  std::vector<Site> slot_;  // the inverse of order_
  std::vector<Site> stop_;
  // Level 0 has a bit for each block's start, and each further level one per word that is not 0.
  std::array<std::vector<std::uint32_t>, kLevels> starts_;
};

} // namespace exactseg::sampler
