#include "models/paper/block_fit.hpp"

#include <cmath>
#include <numeric>

namespace exactseg {

using Vector = Eigen::Map<const Eigen::VectorXd>;

void BlockFit::fit(Index start, Index stop) {
  const Index terms = series_.degree + 1;
  first_point_ = series_.first_point[start];
  points_ = series_.first_point[stop] - first_point_;
  basis_.resize(points_ * terms);
  fitted_.resize(points_ * series_.channels);
  const Vector weight(&series_.weight[first_point_], points_);
  orthonormalise(weight);

  rss_ = 0.0;
  projections_.resize(terms, series_.channels);
  for (Index c = 0; c < series_.channels; ++c) {
    const Vector value(series_.channel(c) + first_point_, points_);
    auto fit = fitted().col(c);
    fit.setZero();
    for (Index k = 0; k < terms; ++k) {
      projections_(k, c) = (value - fit).cwiseProduct(weight).dot(basis().col(k));
      fit += projections_(k, c) * basis().col(k);
    }
    rss_ += (value - fit).cwiseAbs2().dot(weight);
  }
}

void BlockFit::orthonormalise(const Vector &weight) {
  const Index terms = series_.degree + 1;
  const Vector position(&series_.position[first_point_], points_);
  Index first_observed = 0;
  while (weight[first_observed] == 0.0) {
    ++first_observed;
  }
  origin_ = position[first_observed];
  Matrix q = basis();
  monomials_.setZero(terms, terms);
  // Eigen orders the sum of a mapped array by its address, which differs from run to run.
  q.col(0).setConstant(1.0 / std::sqrt(std::accumulate(weight.begin(), weight.end(), 0.0)));
  monomials_(0, 0) = q(0, 0);
  for (Index k = 1; k < terms; ++k) {
    q.col(k) = (position.array() - origin_) * q.col(k - 1).array();
    monomials_.col(k).tail(terms - 1) = monomials_.col(k - 1).head(terms - 1);
    for (Index sweep = 0; sweep < 2; ++sweep) { // the second removes what rounding left
      for (Index j = 0; j < k; ++j) {
        const double overlap = q.col(k).cwiseProduct(weight).dot(q.col(j));
        q.col(k) -= overlap * q.col(j);
        monomials_.col(k) -= overlap * monomials_.col(j);
      }
    }
    const double norm = std::sqrt(q.col(k).cwiseAbs2().dot(weight));
    const double scale = norm > 0.0 ? 1.0 / norm : 0.0;
    q.col(k) *= scale;
    monomials_.col(k) *= scale;
  }
}

} // namespace exactseg
