// The stream of an additive family. Each block keeps its statistics about a reference of its own,
// which suits its first point.
//
// A Live family is a Formula (see additive.hpp) whose Reference is made of Lanes. It also gives:
//
//   reference(point)                  for the blocks that this point opens
//   terms(point, reference)           what the point adds
//   next(stats, reference, amount)    the moments of one more value
#pragma once

#include <algorithm>
#include <array>
#include <type_traits>
#include <utility>
#include <vector>

#include "stream/open_blocks.hpp"

namespace exactseg {

template <typename Live> class AdditiveStream final : public StreamModel {
public:
  explicit AdditiveStream(const ModelInput &input) : live_(input) {}

  [[nodiscard]] OpenBlocks no_blocks() const override { return {kStats + kReferenceFields, 2}; }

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
    const double tabled = tabulate(point, blocks);
    const SizeTable table = size_table();
    Lanes *fields = blocks.packet(0);
    for (Index left = blocks.packets(); left > 0; --left, fields += kReference + kReferenceFields) {
      const Reference reference = reference_in(fields);
      Stats stats = live.terms(point, reference);
      EXACTSEG_UNROLL
      for (Index k = 0; k < kStats; ++k) {
        fields[OpenBlocks::kOwn + k] = stats[k] = stats[k] + fields[OpenBlocks::kOwn + k];
      }
      const Lanes counts = fields[OpenBlocks::kSites] = fields[OpenBlocks::kSites] + 1.0;
      const double most = first_of(counts);
      const Lanes gaps = (counts - most) + Lanes(kSteps.data());
      SizeTerms size;
      if (most <= tabled && min_of(-gaps * gaps) == 0.0) {
        EXACTSEG_UNROLL
        for (Index k = 0; k < Live::kSizeTerms; ++k) {
          size[k] = Lanes(
              packet::preverse(Lanes(table[k] + static_cast<Index>(most) - kPacketSize).value));
        }
      } else {
        size = live.size_terms(stats);
      }
      fields[OpenBlocks::kCost] = live.cost(stats, size, reference);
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
  using SizeTerms = typename Live::SizeTerms;
  using SizeTable = std::array<const double *, Live::kSizeTerms>;
  static constexpr std::array<double, 8> kSteps{0, 1, 2, 3, 4, 5, 6, 7};
  static constexpr double kLongestTabled = 65536.0;
  // The memory: the latest amount, and how many points in a row have had it.
  static constexpr Index kAmount = 0;
  static constexpr Index kRun = 1;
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

  // Among points of one amount, a block's size terms depend on their number alone. Returns the
  // largest number for which the table holds.
  double tabulate(const Reading &point, OpenBlocks &blocks) {
    std::vector<double> &memory = blocks.memory;
    memory[kRun] = point.amount == memory[kAmount] ? memory[kRun] + 1.0 : 1.0;
    memory[kAmount] = point.amount;
    const double wanted =
        std::min({memory[kRun], blocks.get(0, OpenBlocks::kSites) + 1.0, kLongestTabled});
    if (wanted < kPacketSize) {
      return 0.0;
    }
    if (std::exchange(tabled_amount_, point.amount) != point.amount) {
      table_ = {};
    }
    for (Index known = length(table_[0]); static_cast<double>(known) < wanted;
         known += kPacketSize) {
      Stats stats = live_.terms(point, live_.reference(point));
      for (Lanes &each : stats) {
        each = each * (Lanes(kSteps.data()) + static_cast<double>(known + 1));
      }
      const SizeTerms terms = live_.size_terms(stats);
      for (Index k = 0; k < Live::kSizeTerms; ++k) {
        table_[k].resize(known + kPacketSize);
        terms[k].store(&table_[k][known]);
      }
    }
    return wanted;
  }
  [[nodiscard]] SizeTable size_table() const {
    SizeTable lines{};
    std::transform(table_.begin(), table_.end(), lines.begin(),
                   [](const auto &line) { return line.data(); });
    return lines;
  }

  Live live_;
  double tabled_amount_ = 0.0;
  std::array<std::vector<double>, Live::kSizeTerms> table_; // entry n - 1 is for n points
};

} // namespace exactseg
