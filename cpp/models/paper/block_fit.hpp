#pragma once

#include <Eigen/Core>
#include <vector>

#include "models/paper/series.hpp"

namespace exactseg {

// The least-squares polynomial of one block at a time, in a basis that is orthonormal on the
// block's own points. Gram-Schmidt on u * q_k keeps it accurate however the positions cluster.
class BlockFit {
public:
  using Matrix = Eigen::Map<Eigen::MatrixXd>;

  explicit BlockFit(const Series &series) : series_(series) {}

  // Fits the sites start .. stop - 1.
  void fit(Index start, Index stop);

  [[nodiscard]] Index first_point() const { return first_point_; }
  [[nodiscard]] Index points() const { return points_; }
  [[nodiscard]] double rss() const { return rss_; }
  Matrix basis() { return {basis_.data(), points_, series_.degree + 1}; }
  Matrix fitted() { return {fitted_.data(), points_, series_.channels}; }
  // The fit is basis() * projections(), [basis function][channel].
  [[nodiscard]] const Eigen::MatrixXd &projections() const { return projections_; }
  // Column k is basis function k in powers of x minus the first observed position.
  [[nodiscard]] const Eigen::MatrixXd &monomials() const { return monomials_; }
  [[nodiscard]] double origin() const { return origin_; } // that position

private:
  void orthonormalise(const Eigen::Map<const Eigen::VectorXd> &weight);

  const Series &series_;
  Index first_point_ = 0;
  Index points_ = 0;
  double rss_ = 0.0;
  double origin_ = 0.0;
  std::vector<double> basis_;
  std::vector<double> fitted_;
  Eigen::MatrixXd projections_;
  Eigen::MatrixXd monomials_;
};

} // namespace exactseg
