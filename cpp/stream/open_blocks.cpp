#include "stream/open_blocks.hpp"

namespace exactseg {

void OpenBlocks::open() {
  ++size_;
  entries_.resize(packets() * fields_);
  for (Index block = size_ - 1; block < packets() * kPacketSize; ++block) {
    for (Index field = 0; field < fields_; ++field) {
      set(block, field, 0.0);
    }
  }
}

void OpenBlocks::keep(const std::vector<Index> &blocks) {
  size_ = length(blocks);
  for (Index block = 0; block < size_; ++block) {
    for (Index field = 0; blocks[block] != block && field < fields_; ++field) {
      set(block, field, get(blocks[block], field));
    }
  }
  entries_.resize(packets() * fields_);
  copy_newest_to_spare_lanes();
}

void OpenBlocks::copy_newest_to_spare_lanes() {
  for (Index block = size_; block < packets() * kPacketSize; ++block) {
    for (Index field = 0; field < fields_; ++field) {
      set(block, field, get(size_ - 1, field));
    }
  }
}

} // namespace exactseg
