// Recursive least squares of any size, by Givens rotations without square roots.
#pragma once

#include <vector>

#include "support/logarithm.hpp"

namespace exactseg {

// A pivot's inverse starts here where there is no prior. That spares a branch for short blocks.
constexpr double kFlatPrior = 1e200;

// A view of X'X = R'DR, with R unit upper triangular, and of the rotated response. Line k holds
// 1 / D_k, then R_kj for j > k, then the response. The residual sum of squares comes last.
// A Number is Lanes, or a whole Row, whose registers hide each other's latency.
template <typename Number> class Triangle {
public:
  Triangle(Number *entries, Index size) : entries_(entries), size_(size) {}

  static Index entries_for(Index size) { return (size * (size + 3) / 2) + 1; }

  // Column k of line k is 1 / D_k, and column `size` is the response.
  [[nodiscard]] Number *line(Index k) const { return entries_ + (k * ((2 * size_) + 1 - k) / 2); }
  [[nodiscard]] Number &squares() const { return line(size_)[size_]; }

  // The first `with_prior` coefficients are standard normal, and the others free.
  void reset(Index with_prior) const {
    std::fill_n(entries_, entries_for(size_), Number(0.0));
    for (Index k = 0; k < size_; ++k) {
      line(k)[k] = k < with_prior ? 1.0 : kFlatPrior;
    }
  }

  // Rotates the columns first .. stop - 1 of `row` in. The row's variance grows in the same ratio
  // as the determinant, and is returned.
  EXACTSEG_INLINE Number rotate(Number *row, Index first, Index stop, Number variance) const {
    for (Index k = first; k < stop; ++k) {
      Number *entries = line(k);
      const Number design = row[k];
      const Number gain = design * entries[k];
      const Number grown = multiply_add(gain, design, variance);
      const Number inverse = 1.0 / grown;
      const Number kept = variance * inverse;
      const Number taken = gain * inverse;
      const Number removed = 0.0 - design;
      entries[k] = entries[k] * kept;
      for (Index j = k + 1; j <= size_; ++j) {
        const Number old = entries[j];
        const Number incoming = row[j];
        entries[j] = multiply_add(kept, old, taken * incoming);
        row[j] = multiply_add(removed, old, incoming);
      }
      variance = grown;
    }
    return variance;
  }
  // The same for all columns from `first` on, and the residual too.
  EXACTSEG_INLINE void absorb(Number *row, Index first, Number variance) const {
    const Number grown = rotate(row, first, size_, variance);
    squares() = multiply_add(row[size_] / grown, row[size_], squares());
  }

  // Turns values[k] into coefficients for k < stop, given the coefficients from `stop` on.
  void substitute_back(Number *values, Index stop) const {
    for (Index k = stop - 1; k >= 0; --k) {
      const Number *entries = line(k);
      Number value = values[k];
      for (Index j = size_ - 1; j > k; --j) {
        value = value - (entries[j] * values[j]);
      }
      values[k] = value;
    }
  }

private:
  Number *entries_;
  Index size_;
};

} // namespace exactseg
