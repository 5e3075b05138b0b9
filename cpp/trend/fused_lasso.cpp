#include "trend/fused_lasso.hpp"

#include <deque>

namespace exactseg::trend {
namespace {

struct Line {
  double slope;
  double intercept;

  [[nodiscard]] double at(double level) const { return (slope * level) + intercept; }
  [[nodiscard]] double reaches(double height) const { return (height - intercept) / slope; }
};

struct Bend {
  double level;
  Line change; // the line to its right minus the line to its left
};

// Each follows the derivative inwards from one end, and drops the bends beyond `height`.
Line from_below(std::deque<Bend> &bends, Line line, double height) {
  while (!bends.empty() && line.at(bends.front().level) < height) {
    line.slope += bends.front().change.slope;
    line.intercept += bends.front().change.intercept;
    bends.pop_front();
  }
  return line;
}

Line from_above(std::deque<Bend> &bends, Line line, double height) {
  while (!bends.empty() && line.at(bends.back().level) > height) {
    line.slope -= bends.back().change.slope;
    line.intercept -= bends.back().change.intercept;
    bends.pop_back();
  }
  return line;
}

} // namespace

// The least cost of sites 0..i has a rising, piecewise linear derivative in theta_i. Allowing a
// jump clips it to [-penalty, penalty], and theta_i is theta_(i+1) clamped to where it was not
// clipped.
std::vector<int> fused_lasso_signs(const Sites &sites, double penalty) {
  const Index jumps = sites.jumps();
  const auto end_line = [&](Index i, double clipped) {
    return Line{sites.weight[i], (i == 0 ? 0.0 : clipped) - (sites.weight[i] * sites.value[i])};
  };
  std::deque<Bend> bends;
  std::vector<double> lowest(jumps);
  std::vector<double> highest(jumps);
  for (Index i = 0; i < jumps; ++i) {
    const Line low = from_below(bends, end_line(i, -penalty), -penalty);
    const Line high = from_above(bends, end_line(i, penalty), penalty);
    lowest[i] = low.reaches(-penalty);
    highest[i] = high.reaches(penalty);
    bends.push_front({lowest[i], {low.slope, low.intercept + penalty}});
    bends.push_back({highest[i], {-high.slope, penalty - high.intercept}});
  }
  double level = from_below(bends, end_line(jumps, -penalty), 0.0).reaches(0.0);
  std::vector<int> sign(jumps);
  for (Index i = jumps - 1; i >= 0; --i) {
    if (level > highest[i]) {
      sign[i] = 1;
      level = highest[i];
    } else if (level < lowest[i]) {
      sign[i] = -1;
      level = lowest[i];
    }
  }
  return sign;
}

} // namespace exactseg::trend
