// The blocks of a stream that are still open, one for each start that is kept.
#pragma once

#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "model/moments.hpp"
#include "model/registry.hpp"

namespace exactseg {

// What one channel knows of each open block, from the oldest start to the newest, one per lane.
// A new block is all zeros. The spare lanes of the last packet copy the newest block.
class OpenBlocks {
public:
  static constexpr Index kCost = 0;  // minus the log evidence
  static constexpr Index kSites = 1; // how many have had data in this channel
  static constexpr Index kOwn = 2;   // the model's own fields begin here

  OpenBlocks(Index own_fields, Index remembered) : memory(remembered), fields_(kOwn + own_fields) {}

  [[nodiscard]] Index fields() const { return fields_; }
  [[nodiscard]] Index packets() const { return (size_ + kPacketSize - 1) / kPacketSize; }
  [[nodiscard]] Lanes *packet(Index number) { return &entries_[number * fields_]; }
  [[nodiscard]] const Lanes *packet(Index number) const { return &entries_[number * fields_]; }

  [[nodiscard]] double get(Index block, Index field) const {
    double value = 0.0;
    std::memcpy(&value, reinterpret_cast<const char *>(entries_.data()) + byte(block, field),
                sizeof value);
    return value;
  }
  void set(Index block, Index field, double value) {
    std::memcpy(reinterpret_cast<char *>(entries_.data()) + byte(block, field), &value,
                sizeof value);
  }

  void open();
  void keep(const std::vector<Index> &blocks); // increasing
  void copy_newest_to_spare_lanes();

  // Calls action(packet, is_empty) for the packets that have blocks without data, which are the
  // newest. `is_empty` is 1 in their lanes.
  template <typename Action> void for_each_empty(const Action &action) {
    for (Index p = packets() - 1; p >= 0 && min_of(packet(p)[kSites]) == 0.0; --p) {
      action(packet(p), select(packet(p)[kSites], 0.0, 1.0));
    }
  }

  std::vector<double> memory; // what all blocks share

private:
  [[nodiscard]] Index byte(Index block, Index field) const {
    const Index number = ((((block / kPacketSize) * fields_) + field) * kPacketSize);
    return (number + (block % kPacketSize)) * static_cast<Index>(sizeof(double));
  }

  Index fields_;
  Index size_ = 0;
  std::vector<Lanes> entries_; // [packet][field]
};

// One channel's part of a point.
struct Reading {
  double position;
  double amount; // its weight, exposure or trials; a point with none has no data
  double value;
  const double *covariates;
};

// A block model that grows its blocks rightwards. All that lasts between calls is in OpenBlocks,
// whose fields are a stored format.
class StreamModel {
public:
  virtual ~StreamModel() = default;

  [[nodiscard]] virtual OpenBlocks no_blocks() const = 0;
  [[nodiscard]] virtual Index covariates() const { return 0; }

  // Adds a point with data to every block, and writes their costs.
  virtual void add(const Reading &point, OpenBlocks &blocks) = 0;

  // For blocks that open at s and end now, at t, and for every older start r,
  //   cost(r, t) >= cost(r, s) - log_excess(s) + floor(s, t).
  // `floor` is asked about one packet, and `log_excess` when s is the next site.
  virtual Lanes floor(const Lanes *packet) = 0;
  [[nodiscard]] virtual double log_excess(const OpenBlocks & /*blocks*/) const { return 0.0; }

  // Of the value of one more point, in the blocks of one packet.
  virtual Moments next(const Reading &point, const OpenBlocks &blocks, Index packet) = 0;
};

// The model is built from an input with settings alone.
template <typename Model> bool register_stream(const char *name) noexcept {
  return Registry<StreamModel>::add<Model>(name);
}

} // namespace exactseg
