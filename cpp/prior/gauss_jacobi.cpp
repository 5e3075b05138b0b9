#include "prior/gauss_jacobi.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <utility>

namespace exactseg {
namespace {

// In z = sqrt(p) the orthonormal polynomials obey z P_k = c_(k+1) P_(k+1) + c_k P_(k-1).
// Returns c_0 .. c_(2 count), whose squares are products of the density's canonical moments.
std::vector<double> couplings(Index count, double alpha, double beta) {
  std::vector<double> coupling{0.0};
  double complement = 1.0;
  for (Index i = 1; i <= count; ++i) {
    const auto k = static_cast<double>(i);
    const double total = alpha + beta + (2.0 * k);
    coupling.push_back(std::sqrt(complement * (alpha + k) / total));
    coupling.push_back(std::sqrt((beta + k) / total * k / (total + 1.0)));
    complement = (total + 1.0 - k) / (total + 1.0);
  }
  return coupling;
}

// Golub-Welsch. Eigen's test for convergence expects entries near 1.
Eigen::VectorXd approximate_nodes(const std::vector<double> &c, Index count) {
  Eigen::VectorXd diagonal(count);
  Eigen::VectorXd off_diagonal(count - 1);
  for (Index k = 0; k < count; ++k) {
    diagonal[k] = (c[2 * k] * c[2 * k]) + (c[(2 * k) + 1] * c[(2 * k) + 1]);
    if (k > 0) {
      off_diagonal[k - 1] = c[(2 * k) - 1] * c[2 * k];
    }
  }
  const double scale = diagonal.maxCoeff();
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(diagonal / scale, off_diagonal / scale, Eigen::EigenvaluesOnly);
  return solver.eigenvalues() * scale;
}

// Newton's method on P_(2 count)(z); the weight is 1 / sum_k P_(2k)(z)^2.
JacobiNode polished(const std::vector<double> &c, double p) {
  constexpr double kLarge = 1e100;
  double z = std::sqrt(p);
  double log_weight = 0.0;
  for (int step = 0; step < 3; ++step) {
    Eigen::Array2d previous(0.0, 0.0); // value, derivative
    Eigen::Array2d current(1.0, 0.0);
    double squares = 0.0;
    double log_scale = 0.0;
    for (Index k = 0; k + 1 < length(c); ++k) {
      squares += k % 2 == 0 ? current[0] * current[0] : 0.0;
      const Eigen::Array2d next =
          ((z * current) + Eigen::Array2d(0.0, current[0]) - (c[k] * previous)) / c[k + 1];
      previous = std::exchange(current, next);
      if (std::abs(current[0]) > kLarge) {
        previous /= kLarge;
        current /= kLarge;
        squares /= kLarge * kLarge;
        log_scale += std::log(kLarge);
      }
    }
    z -= current[0] / current[1];
    log_weight = -std::log(squares) - (2.0 * log_scale);
  }
  return {2.0 * std::log(z), std::log1p(-z * z), log_weight};
}

} // namespace

std::vector<JacobiNode> gauss_jacobi(Index count, double alpha, double beta) {
  const std::vector<double> from_zero = couplings(count, alpha, beta);
  const std::vector<double> from_one = couplings(count, beta, alpha); // NOLINT(*-suspicious-call-*)
  std::vector<JacobiNode> nodes;
  for (const double p : approximate_nodes(from_zero, count)) {
    nodes.push_back(p <= 0.5 ? polished(from_zero, p) : polished(from_one, 1.0 - p));
    if (p > 0.5) {
      std::swap(nodes.back().log_p, nodes.back().log_complement);
    }
  }
  return nodes;
}

} // namespace exactseg
