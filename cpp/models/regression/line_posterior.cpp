#include "models/regression/line_posterior.hpp"

namespace exactseg {
namespace {

// The level at the middle has the prior variance L^2, and the slope T = (shape_spread / reach)^2.
// With W the weight, V the spread and D = centre - middle, det(1 + prior covariance * Gram) is
//   A = 1 + W L^2 for a flat block, and B = A (1 + V T) + T D^2 W for a sloped one.
struct LineTerms {
  LineTerms() = default;
  EXACTSEG_INLINE LineTerms(const Design &design, const LineFit &fit) {
    // T is held as a fraction. A block with one position is flat.
    const Lanes square = fit.reach * fit.reach;
    const Lanes numerator = select(square, design.shape_spread * design.shape_spread, 0.0);
    const Lanes denominator = select(square, square, 1.0);
    const Lanes offset = fit.centre - fit.middle;
    flat_det = multiply_add(fit.weight, design.level_spread * design.level_spread, 1.0);
    const Lanes det = multiply_add(flat_det, multiply_add(fit.spread, numerator, denominator),
                                   numerator * fit.weight * (offset * offset));
    const Lanes inverse = 1.0 / (det * flat_det);
    over_flat_det = det * inverse;
    gain = numerator * (flat_det * inverse);
    det_ratio = (denominator * flat_det) * (flat_det * inverse);
    const Lanes at_middle = fit.level - (fit.slope * offset);
    flat = multiply_add(fit.weight * over_flat_det, fit.level * fit.level,
                        fit.spread * fit.slope * fit.slope);
    sloped =
        multiply_add(det_ratio, flat, gain * (fit.weight * fit.spread) * (at_middle * at_middle));
  }

  Lanes flat_det;
  Lanes over_flat_det;
  Lanes gain;      // T / B
  Lanes det_ratio; // A / B
  Lanes flat;      // what the prior adds to the squares of a flat block
  Lanes sloped;
};

// How much worse the flat block fits, as a cost.
EXACTSEG_INLINE Lanes extra_misfit(const Design &design, const LineFit &fit,
                                   const LineTerms &terms) {
  const Lanes extra = larger(terms.flat - terms.sloped, 0.0) * 0.5;
  if (!design.learns_variance) {
    return extra;
  }
  const double shape = design.variance.shape;
  return multiply_add(fit.count, 0.5, shape) *
         log_one_plus(extra, multiply_add(fit.squares + terms.sloped, 0.5, shape));
}

// Given its slope s, the signal is an independent level plus s (x - pivot).
EXACTSEG_INLINE void write_signal(const Design &design, const LineFit &fit, const LineTerms &terms,
                                  Lanes is_sloped, Index p, Row *mean, Row *covariance) {
  const Lanes offset = fit.centre - fit.middle;
  const Lanes slope = terms.gain * multiply_add(fit.spread * fit.slope, terms.flat_det,
                                                offset * fit.weight * fit.level);
  const Lanes pivot = fit.centre - (offset * terms.over_flat_det);
  const Lanes level_gain = terms.over_flat_det * (design.level_spread * design.level_spread);
  mean[0].part[p] = ((level_gain * fit.weight * fit.level) - (is_sloped * slope * pivot)).value;
  mean[1].part[p] = (is_sloped * slope).value;
  if (covariance == nullptr) {
    return;
  }
  const auto noise = [&](Lanes added) {
    return design.learns_variance
               ? design.variance.mean_inverse(fit.count * 0.5, (fit.squares + added) * 0.5)
               : Lanes(1.0);
  };
  const Lanes is_flat = 1.0 - is_sloped;
  const Lanes sloped_noise = is_sloped * noise(terms.sloped);
  const Lanes all_noise = sloped_noise + select(is_flat, is_flat * noise(terms.flat), 0.0);
  const Lanes slope_variance =
      multiply_add(terms.gain * terms.flat_det, sloped_noise, is_flat * is_sloped * slope * slope);
  covariance[0].part[p] = multiply_add(level_gain, all_noise, pivot * pivot * slope_variance).value;
  covariance[1].part[p] = (-pivot * slope_variance).value;
  covariance[2].part[p] = slope_variance.value;
}

} // namespace

Row line_cost_at_best(const Design &design, const Row &squares, const Row &count) {
  Row cost = squares * 0.5;
  for (Index p = 0; design.learns_variance && p < kPacketsPerRow; ++p) {
    cost.part[p] =
        design.variance.cost_beyond_order(Lanes(count.part[p]) * 0.5, Lanes(cost.part[p])).value;
  }
  return cost;
}

// Several short loops let the processor overlap the divisions.
Row line_cost(const Design &design, const LineFits &fits, Row *mean, Row *covariance) {
  const bool may_be_flat = design.degrees.size() > 1;
  std::array<LineTerms, kPacketsPerRow> terms;
  Row squares;
  Row evidence_square; // in units of the sloped block's fit over the root of A
  for (Index p = 0; p < kPacketsPerRow; ++p) {
    terms[p] = LineTerms(design, fits[p]);
    squares.part[p] = (fits[p].squares + terms[p].sloped).value;
    evidence_square.part[p] = terms[p].det_ratio.value;
  }
  Row is_sloped = 1.0;
  if (may_be_flat) {
    const Row sloped = map_packets([](Packet x) { return packet::psqrt(x); }, evidence_square);
    Row extra;
    for (Index p = 0; p < kPacketsPerRow; ++p) {
      extra.part[p] = extra_misfit(design, fits[p], terms[p]).value;
    }
    const Row both = sloped + exponential(0.0 - extra);
    evidence_square = both * both * 0.25;
    is_sloped = mean != nullptr ? sloped / both : is_sloped;
  }
  for (Index p = 0; mean != nullptr && p < kPacketsPerRow; ++p) {
    write_signal(design, fits[p], terms[p], Lanes(is_sloped.part[p]), p, mean, covariance);
  }
  Row log_det;
  for (Index p = 0; p < kPacketsPerRow; ++p) {
    log_det.part[p] = LogRatio(terms[p].flat_det, Lanes(evidence_square.part[p])).log().value;
  }
  return multiply_add(log_det, 0.5,
                      design.learns_variance
                          ? line_cost_at_best(design, squares, row_of(fits, &LineFit::count))
                          : squares * 0.5);
}

} // namespace exactseg
