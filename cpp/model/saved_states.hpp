#pragma once

#include <algorithm>
#include <vector>

#include "support/index.hpp"

namespace exactseg {

// Numbered copies of a scanner's running state, which is an array of fixed length.
template <typename Entry> class SavedStates {
public:
  void save(Index slot, const Entry *state, Index size) {
    entries_.resize(std::max(length(entries_), (slot + 1) * size));
    std::copy_n(state, size, entries_.begin() + (slot * size));
  }
  void restore(Index slot, Entry *state, Index size) const {
    std::copy_n(entries_.begin() + (slot * size), size, state);
  }

private:
  std::vector<Entry> entries_;
};

} // namespace exactseg
