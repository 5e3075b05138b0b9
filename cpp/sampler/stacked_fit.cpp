#include "sampler/stacked_fit.hpp"

#include <algorithm>

namespace exactseg::sampler {
namespace {

// Within a digest's row.
constexpr Index kCentre = 0;
constexpr Index kCentreWeight = 1;
constexpr Index kRowWeight = 2;
constexpr Index kEntries = 3;

Index row_offset(Index row, Index columns) {
  return 1 + (row * (kEntries + columns - 1)) - (row * (row - 1) / 2);
}

double dot(const double *left, const double *right, Index size) {
  double sum = 0.0;
  for (Index i = 0; i < size; ++i) {
    sum += left[i] * right[i];
  }
  return sum;
}

} // namespace

StackedFit::StackedFit(const Observations &observations, Index terms, Index most_sites)
    : observations_(observations), terms_(terms), columns_(terms + observations.channels),
      capacity_(most_sites + (2 * terms)), position_(capacity_), weight_(capacity_),
      weighted_(capacity_), matrix_(capacity_ * columns_) {}

void StackedFit::clear() {
  rows_ = 0;
  digest_count_ = 0;
}

void StackedFit::add_sites(Index start, Index stop) {
  const Index channels = observations_.channels;
  for (Index site = start; site < stop; ++site, ++rows_) {
    position_[rows_] = observations_.position[site];
    weight_[rows_] = observations_.weight[site];
    for (Index c = 0; c < channels; ++c) {
      column(terms_ + c)[rows_] = observations_.value[(site * channels) + c];
    }
  }
}

// Until the centres are chosen, a digest's rows pose as the sites at its own centres.
void StackedFit::add_digest(const double *digest) {
  digests_[digest_count_] = digest;
  digest_rows_[digest_count_++] = rows_;
  for (Index j = 0; j < terms_; ++j, ++rows_) {
    const double *row = digest + row_offset(j, columns_);
    position_[rows_] = row[kCentre];
    weight_[rows_] = row[kCentreWeight];
    for (Index k = terms_; k < columns_; ++k) {
      column(k)[rows_] = row[kEntries + k - j - 1];
    }
  }
}

// z_k maximises weight * N_k^2. The basis at the sites is a by-product.
void StackedFit::choose_centres() {
  std::fill_n(column(0), rows_, 1.0);
  for (Index k = 0; k < terms_; ++k) {
    const double *basis = column(k);
    Index best = 0;
    double largest = 0.0;
    for (Index i = 0; i < rows_; ++i) {
      const double size = weight_[i] * basis[i] * basis[i];
      best = size > largest ? i : best;
      largest = std::max(largest, size);
    }
    centres_[k] = position_[best];
    centre_weights_[k] = weight_[best];
    if (k + 1 < terms_) {
      double *following = column(k + 1);
      for (Index i = 0; i < rows_; ++i) {
        following[i] = basis[i] * (position_[i] - centres_[k]);
      }
    }
  }
}

// Writes N_k in the digest's own basis M, by (x - z) M_j = M_(j+1) + (its z_j - z) M_j.
void StackedFit::change_basis(const double *digest, Index first_row) {
  Terms expansion{1.0};
  for (Index k = 0; k < terms_; ++k) {
    for (Index j = 0; j < terms_; ++j) {
      const double *upper = digest + row_offset(j, columns_) + kEntries;
      column(k)[first_row + j] = expansion[j] + dot(upper, expansion.data() + j + 1, k - j);
    }
    for (Index j = std::min(k + 1, terms_ - 1); j >= 0; --j) {
      expansion[j] *= position_[first_row + j] - centres_[k];
      expansion[j] += j > 0 ? expansion[j - 1] : 0.0;
    }
  }
  for (Index j = 0; j < terms_; ++j) {
    weight_[first_row + j] = digest[row_offset(j, columns_) + kRowWeight];
  }
}

// Modified Gram-Schmidt. The RSS is summed from the residuals, so no sums of squares cancel.
double StackedFit::eliminate(double *digest) {
  choose_centres();
  double total = 0.0;
  for (Index i = 0; i < digest_count_; ++i) {
    change_basis(digests_[i], digest_rows_[i]);
    total += *digests_[i];
  }
  const auto weighted_norm = [&](const double *values) {
    for (Index i = 0; i < rows_; ++i) {
      weighted_[i] = weight_[i] * values[i];
    }
    return dot(weighted_.data(), values, rows_);
  };
  for (Index j = 0; j < terms_; ++j) {
    const double *pivot = column(j);
    const double norm = weighted_norm(pivot);
    double *row = digest == nullptr ? nullptr : digest + row_offset(j, columns_);
    for (Index k = j + 1; k < columns_; ++k) {
      double *values = column(k);
      const double share = norm > 0.0 ? dot(weighted_.data(), values, rows_) / norm : 0.0;
      for (Index i = 0; i < rows_; ++i) {
        values[i] -= share * pivot[i];
      }
      if (row != nullptr) {
        row[kEntries + k - j - 1] = share;
      }
    }
    if (row != nullptr) {
      row[kCentre] = centres_[j];
      row[kCentreWeight] = centre_weights_[j];
      row[kRowWeight] = norm;
    }
  }
  for (Index k = terms_; k < columns_; ++k) {
    total += weighted_norm(column(k));
  }
  return total;
}

double StackedFit::rss() { return eliminate(nullptr); }

void StackedFit::write_digest(double *digest) { *digest = eliminate(digest); }

} // namespace exactseg::sampler
