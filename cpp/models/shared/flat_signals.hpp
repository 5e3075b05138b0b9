// Sums of a signal that is constant within each block.
#pragma once

#include "model/block_model.hpp"
#include "support/row.hpp"

namespace exactseg {

// A subclass scans each block's mean into `means` and, if `needs_variances`, its variance too.
class FlatSignals : public SignalScanner {
public:
  FlatSignals(const Layout &layout, const double *overall_mean)
      : layout_(layout), overall_mean_(overall_mean) {}

  void begin_sums() final { mass_ = centre_ = total_ = TileValues{}; }

  void add(Index tile, Index patch, const Patch &probability, const PointSums &sums) final {
    if (needs_variances()) {
      add_variances(tile, patch, probability, sums);
    } else {
      add_means(tile, patch, probability, sums);
    }
  }

  [[nodiscard]] bool needs_variances() const { return overall_mean_ != nullptr; }

  Patch means{};
  Patch variances{};

private:
  void add_means(Index tile, Index patch, const Patch &probability, const PointSums &sums) {
    const Index *first_point = &layout_.first_point[patch * kTile];
    const Index starts = starts_in(patch, layout_.sites());
    double *values = sums.values->data();
    Row total = total_;
    for (Index start = 0; start < starts; ++start) {
      total =
          multiply_add(probability[start], where_positive(probability[start], means[start]), total);
      const double sum = sum_of(patch == tile ? where_positive(ends_from(start), total) : total);
      for (Index point = first_point[start]; point < first_point[start + 1]; ++point) {
        values[point - sums.first_point] += sum;
      }
    }
    total.store(total_);
  }

  // Welford's update, per end: no second moment is taken about a far centre.
  void add_variances(Index tile, Index patch, const Patch &probability, const PointSums &sums) {
    const Index *first_point = &layout_.first_point[patch * kTile];
    for (Index start = 0; start < starts_in(patch, layout_.sites()); ++start) {
      const Row added = probability[start];
      const Row mass = added + mass_;
      const Row share = where_positive(added, added / mass);
      const Row gap = where_positive(added, Row(means[start]) - centre_);
      const Row within = where_positive(added, added * variances[start]);
      multiply_add(share * mass_ * gap, gap, within + total_).store(total_);
      multiply_add(share, gap, centre_).store(centre_);
      mass.store(mass_);
      const Row open = patch == tile ? ends_from(start) : Row(1.0);
      for (Index point = first_point[start]; point < first_point[start + 1]; ++point) {
        const Row distance = Row(centre_) - overall_mean_[point];
        (*sums.values)[point - sums.first_point] +=
            sum_of(where_positive(open, multiply_add(distance * mass, distance, total_)));
      }
    }
  }

  TileValues mass_{}; // each per end, over the starts so far
  TileValues centre_{};
  TileValues total_{};
  const Layout &layout_;
  const double *overall_mean_;
};

inline void fill_signal(const SignalSlice &slice, double value) {
  for (Index point = 0; point < slice.points; ++point) {
    slice.out[point * slice.point_step] = value;
  }
}

} // namespace exactseg
