// The weighted least-squares polynomial of any long range of sites, in constant time.
//
// It is a disjoint sparse table over chunks: level h cuts the chunks into runs of 2^(h+1), and
// holds for each chunk the fit from there to its run's middle. Fits are only ever merged, about
// the larger one's polynomial, so nothing cancels as it would in prefix sums.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "model/range_costs.hpp"
#include "support/highest_bit.hpp"
#include "support/polynomial.hpp"
#include "support/row.hpp"

namespace exactseg {

inline double reciprocal(double pivot) { return pivot > 0.0 ? 1.0 / pivot : 0.0; }
EXACTSEG_INLINE Row reciprocal(const Row &pivot) { return where_positive(pivot, 1.0 / pivot); }

// G = L D L' for a small symmetric matrix, of doubles or of Rows. A pivot of 0 is left out.
template <typename Number, Index Terms> class Factored {
public:
  using Vector = std::array<Number, Terms>;

  template <typename Entry> EXACTSEG_INLINE explicit Factored(const Entry &entry) {
    EXACTSEG_UNROLL
    for (Index i = 0; i < Terms; ++i) {
      Vector scaled;
      EXACTSEG_UNROLL
      for (Index j = 0; j <= i; ++j) {
        scaled[j] = entry(i, j);
        for (Index k = 0; k < j; ++k) {
          scaled[j] = scaled[j] - (scaled[k] * lower_[j][k]);
        }
        if (j < i) {
          lower_[i][j] = scaled[j] * inverse_[j];
        }
      }
      inverse_[i] = reciprocal(scaled[i]);
    }
  }

  // b' G^-1 b. It leaves L^-1 b in b, for `finish`.
  EXACTSEG_INLINE Number explained(Vector &b) const {
    Number total = b[0] * b[0] * inverse_[0];
    EXACTSEG_UNROLL
    for (Index i = 1; i < Terms; ++i) {
      EXACTSEG_UNROLL
      for (Index k = 0; k < i; ++k) {
        b[i] = b[i] - (lower_[i][k] * b[k]);
      }
      total = total + (b[i] * b[i] * inverse_[i]);
    }
    return total;
  }
  // After `explained`, leaves G^-1 b in b.
  EXACTSEG_INLINE void finish(Vector &b) const {
    EXACTSEG_UNROLL
    for (Index i = Terms - 1; i >= 0; --i) {
      b[i] = b[i] * inverse_[i];
      EXACTSEG_UNROLL
      for (Index k = i + 1; k < Terms; ++k) {
        b[i] = b[i] - (lower_[k][i] * b[k]);
      }
    }
  }
  // The coefficients of p(u)' G^-1 p(u), where p(u) holds the powers of u.
  [[nodiscard]] std::array<Number, (2 * Terms) - 1> leverage() const {
    std::array<Number, (2 * Terms) - 1> total;
    total.fill(0.0);
    EXACTSEG_UNROLL
    for (Index i = 0; i < Terms; ++i) {
      Vector column;
      column.fill(0.0);
      column[i] = 1.0;
      explained(column);
      finish(column);
      EXACTSEG_UNROLL
      for (Index j = 0; j < Terms; ++j) {
        total[i + j] = total[i + j] + column[j];
      }
    }
    return total;
  }
  [[nodiscard]] const Vector &inverse_pivots() const { return inverse_; }

private:
  std::array<Vector, Terms> lower_;
  Vector inverse_;
};

// Site by site, with finite values up to a whole number of tiles. The table keeps the pointers.
struct FitData {
  Index size;
  const double *position;
  const double *row_position; // where the site's row is taken; correlated noise moves it
  const double *weight;
  std::vector<const double *> channels;
};

// Whether fits of a line or more keep their digits when they are carried to a neighbouring range.
// They do not where positions or weights cluster.
bool is_well_spread(const FitData &data, Index terms);

// A fit is the sums of weight * u^k, then coefficients[channel][power of u], with u = x - origin.
template <Index Terms> class FitTable {
public:
  static constexpr Index kMoments = (2 * Terms) - 1;

  explicit FitTable(FitData data)
      : data_(std::move(data)), channels_(length(data_.channels)), chunks_(data_.size / kChunk),
        levels_(highest_bit(std::max<Index>(chunks_ - 1, 1)) + 1),
        entries_(levels_ * chunks_ * (width() + 1)) {
    for (Index chunk = 0; chunk < chunks_; ++chunk) {
      double *fit = entry(0, chunk);
      for (Index c = 0; c < channels_; ++c) {
        fit[kMoments + (c * Terms)] = data_.channels[c][chunk * kChunk];
      }
      for (Index round = 0; round < 2; ++round) { // the second is about the first one's fit
        std::fill_n(fit, kMoments, 0.0);
        fit[width()] = add_sites(fit, origin(0, chunk), chunk * kChunk, (chunk + 1) * kChunk);
      }
    }
    for (Index level = 1; level < levels_; ++level) {
      const Index half = power_of_two_index(level);
      for (Index middle = half; middle < chunks_; middle += 2 * half) {
        accumulate(level, middle - 1, half, -1);
        accumulate(level, middle, std::min(half, chunks_ - middle), 1);
      }
    }
  }

  [[nodiscard]] Index width() const { return kMoments + (channels_ * Terms); }
  [[nodiscard]] Index channels() const { return channels_; }
  [[nodiscard]] double position(Index site) const { return data_.position[site]; }

  // As RangeCosts::summarise, about the cut's position. Returns the RSS of all channels.
  double fit_half(Index cut, Index edge, double *fit) const {
    const auto [start, stop] = std::minmax(cut, edge);
    const Index first = (start + kChunk - 1) / kChunk;
    const Index last = (stop / kChunk) - 1;
    const Index level = first == last ? 0 : highest_bit(differing_bits(first, last));
    const double *larger = entry(level, first);
    const double *smaller = entry(level, last);
    const bool is_swapped = smaller[0] > larger[0];
    if (is_swapped) {
      std::swap(larger, smaller);
    }
    const double centre = origin(level, is_swapped ? last : first);
    for (Index k = 0; k < width(); ++k) {
      fit[k] = larger[k];
    }
    double rss = larger[width()];
    if (first != last) {
      rss += absorb(fit, smaller, origin(level, is_swapped ? first : last) - centre);
    }
    rss += edge < cut ? add_sites(fit, centre, start, first * kChunk)
                      : add_sites(fit, centre, (last + 1) * kChunk, stop);
    move_origin(fit, position(std::min(cut, data_.size - 1)) - centre);
    return rss;
  }

  // The same for the sites from `start` up to the cut, which are fewer than a chunk.
  double fit_few(Index cut, Index start, double *fit) const {
    const Index chunk = start / kChunk;
    std::copy_n(entry(0, chunk), width(), fit);
    std::fill_n(fit, kMoments, 0.0);
    const double rss = add_sites(fit, origin(0, chunk), start, cut);
    move_origin(fit, position(cut) - origin(0, chunk));
    return rss;
  }

private:
  using Vector = std::array<double, Terms>;

  [[nodiscard]] const double *entry(Index level, Index chunk) const {
    return &entries_[((level * chunks_) + chunk) * (width() + 1)];
  }
  double *entry(Index level, Index chunk) {
    return &entries_[((level * chunks_) + chunk) * (width() + 1)];
  }
  // The middle of the entry's sites, where its moments are best conditioned.
  [[nodiscard]] double origin(Index level, Index chunk) const {
    if constexpr (Terms == 1) {
      return 0.0;
    }
    const Index half = power_of_two_index(level);
    const Index middle = (chunk / (2 * half) * 2 * half) + half;
    return position((chunk + middle + (chunk >= middle ? 1 : 0)) * kChunk / 2);
  }

  void move_origin(double *fit, double step) const {
    shift_moments(fit, kMoments, step);
    for (Index c = 0; c < channels_; ++c) {
      shift_polynomial(fit + kMoments + (c * Terms), Terms, step);
    }
  }

  void accumulate(Index level, Index first, Index count, Index direction) {
    std::copy_n(entry(0, first), width() + 1, entry(level, first));
    for (Index chunk = first + direction; --count > 0; chunk += direction) {
      double *fit = entry(level, chunk);
      std::copy_n(entry(level, chunk - direction), width() + 1, fit);
      move_origin(fit, origin(level, chunk) - origin(level, chunk - direction));
      fit[width()] += absorb(fit, entry(0, chunk), origin(0, chunk) - origin(level, chunk));
    }
  }

  // Moves a channel's fit by the projections of the new residuals. Returns what that explains.
  static double update(const Factored<double, Terms> &gram, Vector &projections, double *fit) {
    const double explained = gram.explained(projections);
    gram.finish(projections);
    EXACTSEG_UNROLL
    for (Index k = 0; k < Terms; ++k) {
      fit[k] += projections[k];
    }
    return explained;
  }

  // Takes in an entry whose origin lies `step` further on. Returns the rise of the RSS.
  double absorb(double *fit, const double *other, double step) const {
    std::array<double, kMoments> moments{};
    std::copy_n(other, kMoments, moments.begin());
    shift_moments(moments.data(), kMoments, -step);
    EXACTSEG_UNROLL
    for (Index k = 0; k < kMoments; ++k) {
      fit[k] += moments[k];
    }
    const Factored<double, Terms> gram([&](Index i, Index j) { return fit[i + j]; });
    double rss = other[width()];
    for (Index first = kMoments; first < width(); first += Terms) {
      Vector gap{};
      std::copy_n(fit + first, Terms, gap.begin());
      shift_polynomial(gap.data(), Terms, step);
      EXACTSEG_UNROLL
      for (Index k = 0; k < Terms; ++k) {
        gap[k] = other[first + k] - gap[k];
      }
      Vector projections{};
      EXACTSEG_UNROLL
      for (Index i = 0; i < Terms; ++i) {
        EXACTSEG_UNROLL
        for (Index j = 0; j < Terms; ++j) {
          projections[i] += other[i + j] * gap[j];
        }
        rss += projections[i] * gap[i];
      }
      shift_moments(projections.data(), Terms, -step);
      rss -= update(gram, projections, fit + first);
    }
    return rss;
  }

  // The sites lie within one chunk. Returns the rise of the RSS.
  double add_sites(double *fit, double centre, Index start, Index stop) const {
    if (start == stop) {
      return 0.0;
    }
    // Always two Rows, since a branch on their number could not be predicted.
    static_assert(kChunk == 2 * kTile);
    const std::array<Index, 2> firsts{start / kTile * kTile, (stop - 1) / kTile * kTile};
    const Index middle = std::max(firsts[1], start);
    const std::array<Row, 2> weights{
        (ends_from(start - firsts[0]) - ends_from(middle - firsts[0])) *
            Row(data_.weight + firsts[0]),
        (ends_from(middle - firsts[1]) - ends_from(stop - firsts[1])) *
            Row(data_.weight + firsts[1])};
    const std::array<Row, 2> u{Row(data_.row_position + firsts[0]) - centre,
                               Row(data_.row_position + firsts[1]) - centre};
    // Writes the sums of terms * u^k.
    const auto sum_powers = [&](std::array<Row, 2> terms, auto &sums) EXACTSEG_INLINE_LAMBDA {
      for (double &sum : sums) {
        sum = sum_of(terms[0] + terms[1]);
        terms = {terms[0] * u[0], terms[1] * u[1]};
      }
    };
    std::array<double, kMoments> moments{};
    sum_powers(weights, moments);
    EXACTSEG_UNROLL
    for (Index k = 0; k < kMoments; ++k) {
      fit[k] = moments[k] += fit[k];
    }
    const Factored<double, Terms> gram([&](Index i, Index j) { return moments[i + j]; });
    double rss = 0.0;
    for (Index c = 0; c < channels_; ++c) {
      double *coefficients = fit + kMoments + (c * Terms);
      const auto error = [&](Index i) EXACTSEG_INLINE_LAMBDA {
        Row fitted = coefficients[Terms - 1];
        EXACTSEG_UNROLL
        for (Index k = Terms - 2; k >= 0; --k) {
          fitted = multiply_add(fitted, u[i], coefficients[k]);
        }
        return Row(data_.channels[c] + firsts[i]) - fitted;
      };
      const std::array<Row, 2> errors{error(0), error(1)};
      const std::array<Row, 2> terms{weights[0] * errors[0], weights[1] * errors[1]};
      Vector projections{};
      sum_powers(terms, projections);
      rss += sum_of(multiply_add(terms[0], errors[0], terms[1] * errors[1])) -
             update(gram, projections, coefficients);
    }
    return rss;
  }

  FitData data_;
  Index channels_;
  Index chunks_;
  Index levels_;
  std::vector<double> entries_; // [level][chunk]: a fit, and its RSS
};

// The fit of 16 blocks from those of their halves.
template <Index Terms> class JoinedFit {
public:
  static constexpr Index kMoments = FitTable<Terms>::kMoments;
  using Vector = std::array<Row, Terms>;

  EXACTSEG_INLINE JoinedFit(const TileValues *own, const double *other)
      : own_(own), other_(other), gram_([&](Index i, Index j) { return moment(i + j); }) {}

  [[nodiscard]] EXACTSEG_INLINE Row moment(Index k) const { return Row(own_[k]) + other_[k]; }
  [[nodiscard]] const Factored<Row, Terms> &gram() const { return gram_; }

  // The channel's RSS beyond that of its halves.
  [[nodiscard]] EXACTSEG_INLINE Row rise(Index channel) const {
    Vector unused;
    return rise(channel, unused);
  }
  EXACTSEG_INLINE Row rise_and_fit(Index channel, Vector &fit) const {
    const Row result = rise(channel, fit);
    gram_.finish(fit);
    EXACTSEG_UNROLL
    for (Index k = 0; k < Terms; ++k) {
      fit[k] = fit[k] + other_[kMoments + (channel * Terms) + k];
    }
    return result;
  }

private:
  EXACTSEG_INLINE Row rise(Index channel, Vector &projections) const {
    const Index first = kMoments + (channel * Terms);
    Vector gap;
    EXACTSEG_UNROLL
    for (Index k = 0; k < Terms; ++k) {
      gap[k] = Row(own_[first + k]) - other_[first + k];
    }
    Row total = 0.0;
    EXACTSEG_UNROLL
    for (Index i = 0; i < Terms; ++i) {
      projections[i] = Row(own_[i]) * gap[0];
      EXACTSEG_UNROLL
      for (Index j = 1; j < Terms; ++j) {
        projections[i] = multiply_add(own_[i + j], gap[j], projections[i]);
      }
      total = multiply_add(projections[i], gap[i], total);
    }
    return total - gram_.explained(projections);
  }

  const TileValues *own_;
  const double *other_;
  Factored<Row, Terms> gram_;
};

} // namespace exactseg
