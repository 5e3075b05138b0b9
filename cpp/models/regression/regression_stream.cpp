// Streams of regressions, and of the paper's model, which is their least squares without a prior.
#include <algorithm>

#include "models/regression/block_posterior.hpp"
#include "stream/open_blocks.hpp"

namespace exactseg {
namespace {

// A block's own fields are least squares: as it opened, and, if that differs, as `floor` needs
// them, which is linked to the site before and free of any prior. In correlated noise a replicate
// alters its site's mean, so both are also kept as they were before that mean was added.
//
// The design is a window of two sites, the latest with data and the one before. Positions count in
// the spacing that rho refers to.
class SquaresStream : public StreamModel {
public:
  explicit SquaresStream(const ModelInput &input)
      : design(window_of(input)), row(design.coefficients + 1), rho_(input.setting("rho")),
        stride_(BlockSquares<Lanes>::entries_for(design)),
        copies_(design.is_correlated || design.covariates > 0 ? 2 : 1), scratch_(stride_) {
    design.size_terms.clear();
    design.sites.before[1] = 0;
  }

  [[nodiscard]] OpenBlocks no_blocks() const final {
    return {stride_ * copies_ * (design.is_correlated ? 2 : 1), kSites + (2 * site_size())};
  }
  [[nodiscard]] Index covariates() const final { return design.covariates; }

protected:
  // The memory: log_excess, then for each site its weight, position, covariates and value.
  static constexpr Index kLogExcess = 0;
  static constexpr Index kSites = 1;

  // Calls weigh(fields, squares) for each packet, once it holds the point.
  template <typename Weigh>
  void grow(const Reading &point, OpenBlocks &blocks, const Weigh &weigh) {
    double *sites = &blocks.memory[kSites];
    const bool is_replicate = design.is_correlated && sites[site_size()] > 0.0 &&
                              sites[site_size() + 1] == point.position;
    const std::vector<Lanes> scatter = is_replicate ? merge(point, sites) : std::vector<Lanes>();
    if (!is_replicate) {
      advance(point, sites);
    }
    look_at(sites);
    blocks.for_each_empty([&](Lanes *fields, Lanes is_empty) {
      for (Index copy = 0; copy < copies_; ++copy) {
        begin(copy, is_empty, entries(fields, copy));
      }
    });
    for (Index p = 0; p < blocks.packets(); ++p) {
      Lanes *fields = blocks.packet(p);
      fields[OpenBlocks::kSites] = fields[OpenBlocks::kSites] + (is_replicate ? 0.0 : 1.0);
      const Lanes is_linked = select(fields[OpenBlocks::kSites] - 1.0, 1.0, 0.0);
      for (Index copy = 0; copy < copies_; ++copy) {
        add_point(entries(fields, copy), scatter,
                  copy == 0 && design.is_correlated ? is_linked : 1.0);
      }
      weigh(fields, BlockSquares<Lanes>(design, entries(fields, 0)));
    }
  }

  // A copy, which lasts until the next call.
  BlockSquares<Lanes> free_squares(const Lanes *fields) {
    std::copy_n(fields + OpenBlocks::kOwn + ((copies_ - 1) * stride_), stride_, scratch_.begin());
    return {design, scratch_.data()};
  }

  // Returns a copy of the blocks' least squares, and writes the row of a point whose value is 0.
  // Its true value y has own * y + row[coefficients] = row . coefficients + noise.
  BlockSquares<Lanes> look_ahead(Reading point, const OpenBlocks &blocks, Index packet,
                                 Lanes &own) {
    std::vector<double> sites(blocks.memory.begin() + kSites, blocks.memory.end());
    point.value = 0.0;
    advance(point, sites.data());
    look_at(sites.data());
    const Lanes *fields = blocks.packet(packet);
    const Lanes is_linked = select(fields[OpenBlocks::kSites], 1.0, 0.0);
    ahead_.assign(fields + OpenBlocks::kOwn, fields + OpenBlocks::kOwn + stride_);
    begin(0, 1.0 - is_linked, ahead_.data());
    const BlockSquares<Lanes> squares(design, ahead_.data());
    std::vector<Lanes> opening(row.size());
    squares.write_mean(1, true, 1.0, opening.data());
    squares.write_mean(1, false, 1.0, row.data());
    for (Index k = 0; k < length(row); ++k) {
      row[k] = select(is_linked, row[k], opening[k]);
    }
    own = select(is_linked, design.sites.own[1], std::sqrt(point.amount));
    return squares;
  }

  Design design;
  std::vector<Lanes> row;

private:
  static ModelInput window_of(ModelInput input) {
    input.layout.first_point = {0, 1, 2};
    input.settings["spacing"] = {1.0};
    input.columns = {{"position", {0.0, 1.0}}, {"weight", {1.0, 1.0}}, {"value", {0.0, 0.0}}};
    input.columns["covariates"].resize(2 * static_cast<Index>(input.setting("covariates")));
    return input;
  }

  [[nodiscard]] Index site_size() const { return design.covariates + 3; }
  [[nodiscard]] Lanes *entries(Lanes *fields, Index copy) const {
    return fields + OpenBlocks::kOwn + (copy * stride_);
  }

  void advance(const Reading &point, double *sites) const {
    double *latest = std::copy_n(sites + site_size(), site_size(), sites);
    latest[0] = point.amount;
    latest[1] = point.position;
    *std::copy_n(point.covariates, design.covariates, latest + 2) = point.value;
  }

  // Welford's update of the latest site. Returns the row by which its scatter grows.
  std::vector<Lanes> merge(const Reading &point, double *sites) const {
    double *latest = sites + site_size();
    const double share = point.amount / (latest[0] + point.amount);
    std::vector<Lanes> scatter(row.size(), 0.0);
    for (Index k = 0; k <= design.covariates; ++k) {
      const bool is_value = k == design.covariates;
      const double gap = (is_value ? point.value : point.covariates[k]) - latest[2 + k];
      scatter[is_value ? design.coefficients : k] = gap * std::sqrt(latest[0] * share);
      latest[2 + k] += share * gap;
    }
    latest[0] += point.amount;
    return scatter;
  }

  void look_at(const double *sites) {
    const Index means = design.covariates + 1;
    for (Index site = 0; site < 2; ++site, sites += site_size()) {
      design.sites.weight[site] = sites[0];
      design.sites.position[site] = sites[1];
      std::copy_n(sites + 2, means, &design.site_means[site * means]);
    }
    design.sites.link(1, design.sites.weight[0] > 0.0 ? 0 : -1, rho_, 1.0);
  }

  void begin(Index copy, Lanes is_empty, Lanes *own) {
    BlockSquares<Lanes>(design, scratch_.data()).reset(design.sites.position[1], copy == 0);
    for (Index k = 0; k < stride_; ++k) {
      own[k] = select(is_empty, scratch_[k], own[k]);
    }
  }

  void add_point(Lanes *own, const std::vector<Lanes> &scatter, Lanes is_linked) {
    BlockSquares<Lanes> squares(design, own);
    if (!scatter.empty()) {
      std::copy_n(own + (copies_ * stride_), stride_, own);
      row = scatter;
      squares.add_row(row.data());
    }
    squares.add_replicates(1, 1.0, row.data());
    if (design.is_correlated) {
      std::copy_n(own, stride_, own + (copies_ * stride_));
    }
    if (min_of(is_linked) == 0.0) {
      squares.add_mean(1, true, 1.0 - is_linked, row.data());
    }
    squares.add_mean(1, false, is_linked, row.data());
  }

  double rho_;
  Index stride_;
  Index copies_;
  std::vector<Lanes> scratch_;
  std::vector<Lanes> ahead_;
};

class RegressionStream final : public SquaresStream {
public:
  explicit RegressionStream(const ModelInput &input) : SquaresStream(input), posterior_(design) {}

  // The excess is that of the polynomial at its best fit, as in RegressionScanner.
  void add(const Reading &point, OpenBlocks &blocks) override {
    Lanes least = 0.0;
    grow(point, blocks, [&](Lanes *fields, const BlockSquares<Lanes> &squares) {
      fields[OpenBlocks::kCost] = posterior_.weigh(squares);
      least = smaller(least, posterior_.cost_at_best() - fields[OpenBlocks::kCost]);
    });
    blocks.memory[kLogExcess] = -min_of(least);
  }
  [[nodiscard]] double log_excess(const OpenBlocks &blocks) const override {
    return blocks.memory[kLogExcess];
  }

  Lanes floor(const Lanes *fields) override {
    const BlockSquares<Lanes> free = free_squares(fields);
    const Lanes at_best = design.least_cost(free.count(), free.triangle().squares());
    // The older sites may hold no data to link to.
    return smaller(at_best + free.log_spread(), fields[OpenBlocks::kCost]);
  }

  Moments next(const Reading &point, const OpenBlocks &blocks, Index packet) override {
    Lanes own = 0.0;
    posterior_.weigh(look_ahead(point, blocks, packet, own));
    const Index size = design.coefficients;
    std::vector<Lanes> mean(size);
    std::vector<Lanes> covariance(size * (size + 1) / 2);
    std::vector<Lanes> scratch(size);
    posterior_.mean(mean.data());
    posterior_.covariance(mean.data(), covariance.data(), scratch.data());
    Moments link{-row[size], 0.0};
    for (Index i = 0, entry = 0; i < size; ++i) {
      link.mean = multiply_add(row[i], mean[i], link.mean);
      for (Index j = 0; j <= i; ++j, ++entry) {
        link.variance =
            multiply_add(row[i] * row[j], covariance[entry] * (i == j ? 1.0 : 2.0), link.variance);
      }
    }
    for (Index choice = 0; choice < length(design.degrees); ++choice) {
      link.variance = multiply_add(posterior_.probability(choice),
                                   posterior_.noise_variance(choice), link.variance);
    }
    return {link.mean / own, link.variance / (own * own)};
  }

private:
  BlockPosterior<Lanes> posterior_;
};

// The cost is the RSS. `spread` is as in Series, and `noise` is the noise's variance.
class PaperStream final : public SquaresStream {
public:
  explicit PaperStream(const ModelInput &input)
      : SquaresStream(input), spread_(input.setting("spread")), noise_(input.setting("noise")) {}

  void add(const Reading &point, OpenBlocks &blocks) override {
    grow(point, blocks, [](Lanes *fields, const BlockSquares<Lanes> &squares) {
      fields[OpenBlocks::kCost] = squares.triangle().squares();
    });
  }
  Lanes floor(const Lanes *fields) override { return fields[OpenBlocks::kCost]; }

  // Rotating a row in leaves its residual, and raises its variance by its leverage.
  Moments next(const Reading &point, const OpenBlocks &blocks, Index packet) override {
    Lanes own = 0.0;
    const BlockSquares<Lanes> squares = look_ahead(point, blocks, packet, own);
    const Lanes leverage = squares.triangle().rotate(row.data(), 0, design.coefficients, 1.0) - 1.0;
    return {-row.back() / own, multiply_add(leverage, spread_, noise_) / (own * own)};
  }

private:
  double spread_;
  double noise_;
};

[[maybe_unused]] const bool kStreamsRegression = register_stream<RegressionStream>("regression");
[[maybe_unused]] const bool kStreamsPaper = register_stream<PaperStream>("paper");

} // namespace
} // namespace exactseg
