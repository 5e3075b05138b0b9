#include "signal/signal_moments.hpp"

#include "support/polynomial.hpp"
#include "support/row.hpp"

namespace exactseg {

SweptSums SweptSums::zeros(const BlockModel &model) {
  const Layout &layout = model.layout();
  return {std::vector<double>(layout.sites()), std::vector<double>(layout.sites() + 1),
          std::vector<std::vector<double>>(model.channels(), std::vector<double>(layout.points()))};
}

SignalMoments::SignalMoments(const BlockModel &model, const RangeCosts &ranges, const double *mean)
    : layout_(model.layout()), positions_(model.positions()), ranges_(ranges), mean_(mean),
      shape_(ranges.shape()),
      count_(1 + shape_.means() + (mean != nullptr ? shape_.variances() : 0)),
      blocks_(1 + shape_.means() + shape_.variances()), gap_(shape_.terms) {
  blocks_[0].fill(1.0);
}

Frame SignalMoments::frame_of(const Crossing &crossing) {
  Frame frame{ranges_.position(crossing.cut()), std::vector<double>(shape_.means())};
  crossing.signals(0, 0, &blocks_[1], &blocks_[1 + shape_.means()]);
  for (Index k = 0; k < shape_.means(); ++k) {
    frame.reference[k] = blocks_[1 + k][0];
  }
  return frame;
}

const std::vector<TileValues> &SignalMoments::of_blocks(const Crossing &crossing, Index group,
                                                        Index other, const Frame &frame) {
  TileValues *first = &blocks_[1];
  TileValues *second = &blocks_[1 + shape_.means()];
  crossing.signals(group, other, first, second);
  for (Index k = 0; k < shape_.means(); ++k) {
    (Row(first[k]) - frame.reference[k]).store(first[k]);
  }
  for (Index c = 0; c < shape_.channels && mean_ != nullptr; ++c) {
    for (Index i = 0; i < shape_.terms; ++i) {
      for (Index j = 0; j < shape_.terms; ++j) {
        multiply_add(first[i], first[j], second[i + j]).store(second[i + j]);
      }
    }
    first += shape_.terms;
    second += shape_.square_terms();
  }
  return blocks_;
}

void SignalMoments::reframe(double *moments, const Frame &from, const Frame &to) {
  const Index terms = shape_.terms;
  const double step = to.origin - from.origin;
  for (Index c = 0; c < shape_.channels; ++c) {
    double *first = moments + 1 + (c * terms);
    std::copy_n(&from.reference[c * terms], terms, gap_.begin());
    shift_polynomial(gap_.data(), terms, step);
    shift_polynomial(first, terms, step);
    for (Index k = 0; k < terms; ++k) {
      gap_[k] -= to.reference[(c * terms) + k];
    }
    if (mean_ != nullptr) {
      double *second = moments + 1 + shape_.means() + (c * shape_.square_terms());
      shift_polynomial(second, shape_.square_terms(), step);
      for (Index i = 0; i < terms; ++i) {
        for (Index j = 0; j < terms; ++j) {
          second[i + j] += gap_[i] * ((2.0 * first[j]) + (gap_[j] * moments[0]));
        }
      }
    }
    for (Index k = 0; k < terms; ++k) {
      first[k] += gap_[k] * moments[0];
    }
  }
}

void SignalMoments::add_to_site(const double *moments, const Frame &frame, Index site,
                                SweptSums &sums) const {
  const Index terms = shape_.terms;
  sums.coverage[site] += moments[0];
  for (Index point = layout_.first_point[site]; point < layout_.first_point[site + 1]; ++point) {
    const double u = terms > 1 ? positions_[point] - frame.origin : 0.0;
    for (Index c = 0; c < shape_.channels; ++c) {
      const double reference = polynomial_at(&frame.reference[c * terms], terms, u);
      const double first = polynomial_at(moments + 1 + (c * terms), terms, u);
      if (mean_ == nullptr) {
        sums.values[c][point] += first + (reference * moments[0]);
        continue;
      }
      const double *second = moments + 1 + shape_.means() + (c * shape_.square_terms());
      const double gap = reference - mean_[(c * layout_.points()) + point];
      sums.values[c][point] += polynomial_at(second, shape_.square_terms(), u) +
                               (gap * ((2.0 * first) + (gap * moments[0])));
    }
  }
}

} // namespace exactseg
