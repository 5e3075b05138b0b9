#include "models/regression/block_posterior.hpp"

#include <algorithm>
#include <cmath>

namespace exactseg {
namespace {

// P_k(1 + 2 z) = sum over j of C(k, j) C(k + j, j) z^j
constexpr std::array<std::array<double, kMaxRegressionTerms>, kMaxRegressionTerms> kLegendre{
    {{1}, {1, 2}, {1, 6, 6}, {1, 12, 30, 20}, {1, 20, 90, 140, 70}, {1, 30, 210, 560, 630, 252}}};

Lanes exponential(Lanes x) { return Lanes(packet::pexp(x.value)); }

Lanes look_up(const std::vector<double> &table, Lanes index) {
  std::array<double, kPacketSize> values{};
  index.store(values.data());
  for (double &value : values) {
    value = table[static_cast<Index>(value)];
  }
  return Lanes(values.data());
}

} // namespace

template <typename Number>
BlockPosterior<Number>::BlockPosterior(const Design &design)
    : design_(design), log_choices_(std::log(static_cast<double>(design.degrees.size()))),
      entries_(Triangle<Number>::entries_for(design.terms)), prior_(entries_.data(), design.terms),
      data_(nullptr, 0) {
  shares_.fill(1.0);
}

template <typename Number> Number BlockPosterior<Number>::noise_cost(Number energy) const {
  const auto misfit = [this](Lanes order, Lanes each)
                          EXACTSEG_INLINE_LAMBDA { return design_.variance.misfit(order, each); };
  return design_.learns_variance ? by_lanes(misfit, order_, energy) : energy;
}

template <typename Number> Number BlockPosterior<Number>::noise_variance(Index choice) const {
  const auto mean = [this](Lanes order, Lanes energy) {
    return design_.variance.mean_inverse(order, energy);
  };
  return design_.learns_variance ? by_lanes(mean, order_, energies_[choice]) : 1.0;
}

template <typename Number> Number BlockPosterior<Number>::cost_at_best() const {
  return constant_ + noise_cost(data_.squares() * 0.5);
}

template <typename Number>
Number BlockPosterior<Number>::weigh(const BlockSquares<Number> &squares) {
  const Index terms = design_.terms;
  const Index first = design_.covariates;
  data_ = squares.triangle();
  order_ = squares.count() * 0.5;
  constant_ = squares.constant();
  if (design_.learns_variance) {
    const auto size_term = [this](Lanes count) {
      return design_.size_terms.empty() ? design_.variance.size_term(count * 0.5)
                                        : look_up(design_.size_terms, count);
    };
    constant_ = constant_ + by_lanes(size_term, squares.count());
  }

  // A block with one position is flat.
  const Number has_span = squares.span() * squares.span();
  const Number inverse_span = select(has_span, 1.0 / squares.span(), 0.0);
  Number factor = select(has_span, design_.shape_spread, 0.0);
  for (Index j = 0; j < terms; ++j) {
    for (Index k = j; k < terms; ++k) {
      basis_[j][k] = factor * kLegendre[k][j];
    }
    factor = factor * inverse_span;
  }
  basis_[0][0] = design_.level_spread;

  prior_.reset(terms);
  std::array<Number, kMaxRegressionTerms + 1> row;
  for (Index i = terms - 1; i >= 0; --i) {
    const Number *line = data_.line(first + i) + first;
    for (Index k = i; k < terms; ++k) {
      row[k] = basis_[i][k];
      for (Index j = i + 1; j <= k; ++j) {
        row[k] = multiply_add(line[j], basis_[j][k], row[k]);
      }
    }
    row[terms] = line[terms];
    prior_.absorb(row.data(), i, line[i]);
  }

  const Index choices = length(design_.degrees);
  Terms costs;
  Number lowest = kInfinity;
  Number sum = data_.squares() + prior_.squares();
  for (Index choice = choices - 1, k = terms - 1; choice >= 0; --choice) {
    for (; k > design_.degrees[choice]; --k) {
      const Number *line = prior_.line(k);
      sum = multiply_add(line[terms] / line[k], line[terms], sum);
    }
    Number inverse_determinant = 1.0;
    for (Index j = 0; j <= k; ++j) {
      inverse_determinant = inverse_determinant * prior_.line(j)[j];
    }
    energies_[choice] = sum * 0.5;
    costs[choice] = multiply_add(logarithm(inverse_determinant), -0.5, noise_cost(sum * 0.5));
    lowest = smaller(lowest, costs[choice]);
  }
  if (choices == 1) {
    return constant_ + lowest;
  }
  total_share_ = 0.0;
  for (Index choice = 0; choice < choices; ++choice) {
    shares_[choice] = exponential(larger(lowest - costs[choice], -kLargestExponent));
    total_share_ = total_share_ + shares_[choice];
  }
  return (constant_ + lowest) + (log_choices_ - logarithm(total_share_));
}

template <typename Number> void BlockPosterior<Number>::solve(Number *values) const {
  Number *polynomial = values + design_.covariates;
  prior_.substitute_back(polynomial, design_.terms);
  for (Index j = 0; j < design_.terms; ++j) {
    polynomial[j] = basis_[j][j] * polynomial[j];
    for (Index k = j + 1; k < design_.terms; ++k) {
      polynomial[j] = multiply_add(basis_[j][k], polynomial[k], polynomial[j]);
    }
  }
  data_.substitute_back(values, design_.covariates);
}

template <typename Number> void BlockPosterior<Number>::mean(Number *out) const {
  for (Index k = 0; k < design_.covariates; ++k) {
    out[k] = data_.line(k)[design_.coefficients];
  }
  Number reaches = 0.0; // the probability of a degree of at least k
  for (Index k = design_.terms - 1, choice = length(design_.degrees) - 1; k >= 0; --k) {
    if (choice >= 0 && design_.degrees[choice] == k) {
      reaches = reaches + probability(choice--);
    }
    out[design_.covariates + k] = reaches * prior_.line(k)[design_.terms];
  }
  solve(out);
}

template <typename Number>
void BlockPosterior<Number>::mean_given(Index choice, Number *out) const {
  for (Index k = 0; k < design_.covariates; ++k) {
    out[k] = data_.line(k)[design_.coefficients];
  }
  for (Index k = 0; k < design_.terms; ++k) {
    out[design_.covariates + k] =
        k <= design_.degrees[choice] ? prior_.line(k)[design_.terms] : Number(0.0);
  }
  solve(out);
}

template <typename Number> void BlockPosterior<Number>::direction(Index k, Number *out) const {
  const Index power = k - design_.covariates;
  std::fill_n(out, design_.coefficients, Number(0.0));
  out[k] = by_lanes([](Lanes each) { return Lanes(packet::psqrt(each.value)); },
                    power < 0 ? data_.line(k)[k] : prior_.line(power)[power]);
  solve(out);
}

template <typename Number>
void BlockPosterior<Number>::covariance(const Number *mean, Number *out, Number *scratch) const {
  const Index size = design_.coefficients;
  const auto add_square = [&](Number weight, Index used) {
    for (Index i = 0, entry = 0; i < used; ++i) {
      const Number scaled = weight * scratch[i];
      for (Index j = 0; j <= i; ++j, ++entry) {
        out[entry] = multiply_add(scaled, scratch[j], out[entry]);
      }
    }
  };
  std::fill_n(out, size * (size + 1) / 2, Number(0.0));
  Number noise = 0.0; // the noise's mean variance, over the choices that have direction k
  for (Index k = size - 1, choice = length(design_.degrees) - 1; k >= 0; --k) {
    if (choice >= 0 && design_.degrees[choice] == k - design_.covariates) {
      noise = multiply_add(probability(choice), noise_variance(choice), noise);
      --choice;
    }
    direction(k, scratch);
    add_square(noise, k + 1);
  }
  for (Index choice = 0; design_.degrees.size() > 1 && choice < length(design_.degrees); ++choice) {
    mean_given(choice, scratch);
    std::transform(scratch, scratch + size, mean, scratch,
                   [](Number a, Number b) { return a - b; });
    add_square(probability(choice), size);
  }
}

template class BlockPosterior<Lanes>;
template class BlockPosterior<Row>;

} // namespace exactseg
