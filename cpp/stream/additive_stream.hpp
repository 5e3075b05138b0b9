// The stream of an additive family. Each block keeps its statistics about a reference of its own,
// which suits its first point.
//
// A Live family is a Formula (see additive.hpp) whose Reference is made of Lanes. It also gives:
//
//   reference(point)                  for the blocks that this point opens
//   terms(point, reference)           what the point adds
//   next(stats, reference, amount)    the moments of one more value
#pragma once

#include <array>
#include <type_traits>

#include "stream/open_blocks.hpp"

namespace exactseg {

template <typename Live> class AdditiveStream final : public StreamModel {
public:
  explicit AdditiveStream(const ModelInput &input) : live_(input) {}

  [[nodiscard]] OpenBlocks no_blocks() const override { return {kStats + kReferenceFields, 0}; }

  void add(const Reading &given, OpenBlocks &blocks) override {
    const Live live = live_; // copies stay in registers
    const Reading point = given;
    if constexpr (kReferenceFields > 0) {
      const Reference opening = live.reference(point);
      std::array<Lanes, kReferenceFields> parts;
      std::memcpy(parts.data(), static_cast<const void *>(&opening), sizeof parts);
      blocks.for_each_empty([&](Lanes *fields, Lanes is_empty) {
        for (Index k = 0; k < kReferenceFields; ++k) {
          fields[kReference + k] = select(is_empty, parts[k], fields[kReference + k]);
        }
      });
    }
    Lanes *fields = blocks.packet(0);
    for (Index left = blocks.packets(); left > 0; --left, fields += kReference + kReferenceFields) {
      const Reference reference = reference_in(fields);
      Stats stats = live.terms(point, reference);
      EXACTSEG_UNROLL
      for (Index k = 0; k < kStats; ++k) {
        fields[OpenBlocks::kOwn + k] = stats[k] = stats[k] + fields[OpenBlocks::kOwn + k];
      }
      fields[OpenBlocks::kSites] = fields[OpenBlocks::kSites] + 1.0;
      fields[OpenBlocks::kCost] = live.cost(stats, live.size_terms(stats), reference);
    }
  }

  Lanes floor(const Lanes *fields) override {
    return select(fields[OpenBlocks::kSites], live_.floor(stats_in(fields), reference_in(fields)),
                  0.0);
  }
  Moments next(const Reading &point, const OpenBlocks &blocks, Index packet) override {
    const Lanes *fields = blocks.packet(packet);
    return live_.next(stats_in(fields), reference_in(fields), point.amount);
  }

private:
  using Reference = typename Live::Reference;
  using Stats = typename Live::Stats;
  static constexpr Index kStats = Live::kStats;
  static constexpr Index kReference = OpenBlocks::kOwn + kStats;
  static constexpr Index kReferenceBytes = std::is_empty_v<Reference> ? 0 : sizeof(Reference);
  static constexpr Index kReferenceFields = kReferenceBytes / sizeof(Lanes);

  static Stats stats_in(const Lanes *fields) {
    Stats stats;
    std::copy_n(fields + OpenBlocks::kOwn, kStats, stats.begin());
    return stats;
  }
  static EXACTSEG_INLINE Reference reference_in(const Lanes *fields) {
    Reference reference{};
    std::memcpy(static_cast<void *>(&reference), fields + kReference, kReferenceBytes);
    return reference;
  }

  Live live_;
};

} // namespace exactseg
