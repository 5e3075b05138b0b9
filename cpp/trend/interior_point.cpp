#include "trend/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "trend/smoother.hpp"

namespace exactseg::trend {
namespace {

constexpr Index kMostIterations = 300;
// Below this gap, a few steps without gain mean that rounding has the last word.
constexpr double kGapNearRounding = 1e-8;
constexpr Index kMostStalls = 3;
constexpr double kShareOfLongestStep = 0.99;

// A jump is z = rise - fall. Each of the two parts is positive, and so is its slack, penalty - u or
// penalty + u. Their product goes to 0. A slack is stored, since it may be far below u's rounding.
struct Side {
  Side(double towards, Index jumps, double first_part, double penalty)
      : direction(towards), part(jumps, first_part), slack(jumps, penalty), per_slack(jumps),
        target(jumps), part_step(jumps) {}

  double direction;
  std::vector<double> part;
  std::vector<double> slack;
  std::vector<double> per_slack;
  std::vector<double> target; // for the product
  std::vector<double> part_step;

  // Linearises part * slack = target. Returns the inverse of the longest step that stays positive.
  double follow(const std::vector<double> &multiplier_step) {
    double inverse = 0.0;
    for (Index i = 0; i < length(part); ++i) {
      const double slack_loss = direction * multiplier_step[i] * per_slack[i];
      part_step[i] = (target[i] * per_slack[i]) + (part[i] * (slack_loss - 1.0));
      inverse = std::max(inverse, std::max(slack_loss, -part_step[i] / part[i]));
    }
    return inverse;
  }

  [[nodiscard]] double product_after(double share,
                                     const std::vector<double> &multiplier_step) const {
    double sum = 0.0;
    for (Index i = 0; i < length(part); ++i) {
      sum += (part[i] + (share * part_step[i])) *
             (slack[i] - (share * direction * multiplier_step[i]));
    }
    return sum;
  }

  void aim_at(double product, const std::vector<double> &multiplier_step) {
    for (Index i = 0; i < length(part); ++i) {
      target[i] = product + (part_step[i] * direction * multiplier_step[i]);
    }
  }

  void advance(double share, const std::vector<double> &multiplier_step) {
    for (Index i = 0; i < length(part); ++i) {
      part[i] += share * part_step[i];
      slack[i] -= share * direction * multiplier_step[i];
    }
  }
};

class Path {
public:
  Path(const Sites &sites, double penalty)
      : jumps_(sites.jumps()), smoother_(sites), point_(sites), step_(sites),
        rise_(1.0, jumps_, most_variation(sites, penalty) / static_cast<double>(jumps_), penalty),
        fall_(-1.0, jumps_, rise_.part[0], penalty), compliance_(jumps_), offset_(jumps_) {}

  [[nodiscard]] const Iterate &point() const { return point_; }
  [[nodiscard]] double shortfall() const { return shortfall_; }

  void advance() {
    linearise();
    const std::vector<double> &du = step_.multiplier;
    const auto product_after = [&](double share) {
      return rise_.product_after(share, du) + fall_.product_after(share, du);
    };
    const double reach = std::min(1.0, find_step());
    const double now = product_after(0.0);
    const double ratio = product_after(reach) / now;
    const double product = ratio * ratio * ratio * now / static_cast<double>(2 * jumps_);
    rise_.aim_at(product, du);
    fall_.aim_at(product, du);
    const double share = std::min(1.0, kShareOfLongestStep * find_step());
    rise_.advance(share, du);
    fall_.advance(share, du);
    point_.add(share, step_);
    shortfall_ *= 1.0 - share;
  }

  // Near the end, a knot's slack shrinks faster than its part; elsewhere it is the other way round.
  void forecast(std::vector<int> &sign) const {
    for (Index i = 0; i < jumps_; ++i) {
      const Side &side = point_.multiplier[i] > 0.0 ? rise_ : fall_;
      const double slack_loss = side.direction * step_.multiplier[i] / side.slack[i];
      sign[i] =
          slack_loss > -side.part_step[i] / side.part[i] ? static_cast<int>(side.direction) : 0;
    }
  }

private:
  void linearise() {
    for (Index i = 0; i < jumps_; ++i) {
      rise_.per_slack[i] = 1.0 / rise_.slack[i];
      fall_.per_slack[i] = 1.0 / fall_.slack[i];
      compliance_[i] = (rise_.part[i] * rise_.per_slack[i]) + (fall_.part[i] * fall_.per_slack[i]);
    }
    std::fill(rise_.target.begin(), rise_.target.end(), 0.0);
    std::fill(fall_.target.begin(), fall_.target.end(), 0.0);
    smoother_.factor(compliance_);
  }

  // Newton's step towards the targets. Returns its longest multiple that stays inside.
  double find_step() {
    for (Index i = 0; i < jumps_; ++i) {
      offset_[i] = (rise_.target[i] * rise_.per_slack[i]) - (fall_.target[i] * fall_.per_slack[i]) -
                   point_.jump[i];
    }
    smoother_.solve(point_, offset_, step_);
    return 1.0 / std::max({rise_.follow(step_.multiplier), fall_.follow(step_.multiplier), 0.5});
  }

  Index jumps_;
  Smoother smoother_;
  Iterate point_;
  Iterate step_;
  Side rise_;
  Side fall_;
  std::vector<double> compliance_;
  std::vector<double> offset_;
  double shortfall_ =
      1.0; // the start, theta = 0 and u = 0, misses D' u = w (y - theta) by all of y
};

} // namespace

Candidate interior_point(const Sites &sites, double penalty, double tolerance, Monitor &monitor) {
  Path path(sites, penalty);
  Candidate best{path.point(), std::vector<int>(sites.jumps()), 1.0};
  Index stalled = 0;
  for (Index iteration = 0; iteration < kMostIterations && best.gap > tolerance; ++iteration) {
    monitor.check();
    path.advance();
    const double gap = relative_gap(sites, penalty, path.point(), path.shortfall());
    if (gap < best.gap) {
      best.point = path.point();
      best.gap = gap;
      path.forecast(best.sign);
      stalled = 0;
    } else if (std::isinf(gap) || (best.gap < kGapNearRounding && ++stalled == kMostStalls)) {
      break;
    }
  }
  return best;
}

} // namespace exactseg::trend
