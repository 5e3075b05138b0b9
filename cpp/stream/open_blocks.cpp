#include "stream/open_blocks.hpp"

#include <map>

namespace exactseg {
namespace {

std::map<std::string, StreamFactory> &stream_factories() {
  static std::map<std::string, StreamFactory> known;
  return known;
}

} // namespace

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

bool register_stream_factory(const char *name, StreamFactory factory) noexcept {
  return stream_factories().emplace(name, factory).second;
}

std::unique_ptr<StreamModel> make_stream_model(const std::string &name, const ModelInput &input) {
  return stream_factories().at(name)(input);
}

} // namespace exactseg
