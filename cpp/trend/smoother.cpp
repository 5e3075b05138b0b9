#include "trend/smoother.hpp"

#include <algorithm>
#include <array>
#include <type_traits>

namespace exactseg::trend {
namespace {

template <typename Action> void with_degree(Index degree, const Action &action) {
  switch (degree) {
  case 0:
    action(std::integral_constant<Index, 0>());
    break;
  case 1:
    action(std::integral_constant<Index, 1>());
    break;
  case 2:
    action(std::integral_constant<Index, 2>());
    break;
  default:
    action(std::integral_constant<Index, 3>());
  }
}

// The Hessian L' diag(d) L of the cost still to come, as a function of the state. L is unit lower
// triangular, so a jump meets the last d alone and an observation the first. No d is ever the
// result of a subtraction.
template <Index Degree> struct Hessian {
  std::array<std::array<double, Degree + 1>, Degree + 1> lower{};
  std::array<double, Degree + 1> diagonal{};

  // Substitutes s_(J-1) + span s_J for s_(J-1), and restores the triangle by a Givens rotation
  // without square roots. Then does the same for the lower orders.
  template <Index J> void step_back(Rotation *rotations) {
    if constexpr (J > 0) {
      Rotation &turn = rotations[J - 1];
      for (Index row = J + 1; row <= Degree; ++row) {
        lower[row][J] += turn.span * lower[row][J - 1];
      }
      turn.pivot = 1.0 + (turn.span * lower[J][J - 1]);
      const double total =
          (diagonal[J] * turn.pivot * turn.pivot) + (diagonal[J - 1] * turn.span * turn.span);
      const double own_share = total > 0.0 ? diagonal[J] / total : 1.0;
      turn.own = own_share * turn.pivot;
      turn.other = total > 0.0 ? diagonal[J - 1] * turn.span / total : 0.0;
      for (Index column = 0; column < J - 1; ++column) {
        const double high = lower[J][column];
        const double low = lower[J - 1][column];
        lower[J][column] = (turn.own * high) + (turn.other * low);
        lower[J - 1][column] = (turn.pivot * low) - (turn.span * high);
      }
      lower[J][J - 1] = (turn.own * lower[J][J - 1]) + turn.other;
      diagonal[J - 1] *= own_share;
      diagonal[J] = total;
      step_back<J - 1>(rotations);
    }
  }
};

} // namespace

Smoother::Smoother(const Sites &sites)
    : sites_(sites), rotations_(sites.count() * sites.degree), curvature_(sites.jumps()),
      kept_(sites.jumps()), first_diagonal_(sites.terms()) {
  for (Index i = 0; i < sites.count(); ++i) {
    for (Index j = 0; j < sites.degree; ++j) {
      // A difference that reaches past the end never enters a fitted value.
      const Index end = std::min(i + j + 1, sites.count() - 1);
      rotations_[(i * sites.degree) + j].span =
          (sites.position[end] - sites.position[i]) / static_cast<double>(j + 1);
    }
  }
}

void Smoother::factor(const std::vector<double> &compliance) {
  compliance_ = compliance;
  with_degree(sites_.degree, [&](auto degree) { factor_degree<decltype(degree)::value>(); });
}

void Smoother::solve(const Iterate &from, const std::vector<double> &offset, Iterate &step) {
  with_degree(sites_.degree,
              [&](auto degree) { solve_degree<decltype(degree)::value>(from, offset, step); });
}

template <Index Degree> void Smoother::factor_degree() {
  Hessian<Degree> hessian;
  for (Index i = sites_.count() - 1; i >= 0; --i) {
    if (i < sites_.jumps()) {
      curvature_[i] = hessian.diagonal[Degree];
      kept_[i] = 1.0 / (1.0 + (compliance_[i] * curvature_[i]));
      hessian.diagonal[Degree] *= kept_[i];
    }
    hessian.template step_back<Degree>(rotations_.data() + (i * Degree));
    hessian.diagonal[0] += sites_.weight[i];
  }
  for (Index j = 0; j <= Degree; ++j) {
    first_diagonal_[j] = hessian.diagonal[j];
  }
}

// Both sweeps work on L s rather than on s, which would cancel across a wide gap in x.
template <Index Degree>
void Smoother::solve_degree(const Iterate &from, const std::vector<double> &offset, Iterate &step) {
  const Index jumps = sites_.jumps();

  // Backwards: minus the gradient of the cost to come, and du and dz if the state did not move.
  std::array<double, Degree + 1> pull{};
  for (Index i = sites_.count() - 1; i >= 0; --i) {
    if (i < jumps) {
      const double change =
          kept_[i] * (pull[Degree] - (from.multiplier[i] + (curvature_[i] * offset[i])));
      step.multiplier[i] = change;
      step.jump[i] =
          kept_[i] * ((compliance_[i] * (pull[Degree] - from.multiplier[i])) + offset[i]);
      pull[Degree] = from.multiplier[i] + change;
    }
    for (Index j = Degree; j > 0; --j) {
      const Rotation &turn = rotations_[(i * Degree) + j - 1];
      const double high = pull[j];
      pull[j] = (turn.pivot * high) + (turn.span * pull[j - 1]);
      pull[j - 1] = (turn.own * pull[j - 1]) - (turn.other * high);
    }
    pull[0] += sites_.weight[i] * (sites_.value[i] - from.fitted[i]);
  }

  std::array<double, Degree + 1> moved{};
  for (Index j = 0; j <= Degree; ++j) {
    moved[j] = pull[j] / first_diagonal_[j];
  }
  for (Index i = 0; i < sites_.count(); ++i) {
    step.fitted[i] = moved[0];
    for (Index j = 1; j <= Degree; ++j) {
      const Rotation &turn = rotations_[(i * Degree) + j - 1];
      const double high = moved[j];
      moved[j] = (turn.pivot * high) - (turn.other * moved[j - 1]);
      moved[j - 1] = (turn.span * high) + (turn.own * moved[j - 1]);
    }
    if (i < jumps) {
      const double resistance = kept_[i] * curvature_[i] * moved[Degree];
      moved[Degree] = (kept_[i] * moved[Degree]) + step.jump[i];
      step.multiplier[i] -= resistance;
      step.jump[i] -= compliance_[i] * resistance;
    }
  }
}

} // namespace exactseg::trend
