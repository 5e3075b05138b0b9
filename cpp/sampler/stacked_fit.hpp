#pragma once

#include <array>
#include <vector>

#include "sampler/observations.hpp"

namespace exactseg::sampler {

// Weighted least squares over the union of single sites and of digests of earlier fits.
//
// The basis is Newton's, N_k(x) = (x - z_0) .. (x - z_(k-1)), with centres z taken from the sites
// in Leja's order. Only differences of positions enter, so it stays well conditioned wherever the
// sites lie and however they cluster.
//
// A digest stands for all sites of a fit, in as many rows as the polynomial has terms: the loss of
// coefficients a is rss + sum_j d_j ((U a)_j - c_j)^2, with U unit upper triangular. Its layout is
// rss, and then for each j: z_j, the weight of the site at z_j, d_j, U_j(j+1) .., c_j per channel.
class StackedFit {
public:
  static constexpr Index kMostTerms = 6;

  static Index digest_size(Index terms, Index channels) {
    return 1 + (terms * (3 + channels)) + (terms * (terms - 1) / 2);
  }

  StackedFit(const Observations &observations, Index terms, Index most_sites);

  void clear();
  void add_sites(Index start, Index stop);
  void add_digest(const double *digest); // at most two

  // Each needs at least as many rows as terms, and uses them up.
  double rss();
  void write_digest(double *digest);

private:
  using Terms = std::array<double, kMostTerms>;

  double *column(Index k) { return matrix_.data() + (k * capacity_); }
  void choose_centres();
  void change_basis(const double *digest, Index first_row);
  double eliminate(double *digest);

  const Observations &observations_;
  Index terms_;
  Index columns_; // the basis, then the channels
  Index capacity_;
  Index rows_ = 0;
  Index digest_count_ = 0;
  std::array<const double *, 2> digests_{};
  std::array<Index, 2> digest_rows_{};
  Terms centres_{};
  Terms centre_weights_{};
  std::vector<double> position_;
  std::vector<double> weight_;
  std::vector<double> weighted_;
  std::vector<double> matrix_; // [column][row]
};

} // namespace exactseg::sampler
