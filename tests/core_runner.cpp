// The core without Python, for a processor that can only be emulated. test_core_runner.py writes a
// problem to standard input, and reads one line of numbers per result.
#include <iostream>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "model/registry.hpp"
#include "summary/posterior.hpp"

namespace exactseg {
namespace {

template <typename T> T read_one() {
  T value{};
  if (!(std::cin >> value)) {
    throw std::invalid_argument("The input ends early, or holds something unexpected.");
  }
  return value;
}

// Its length, then its entries.
template <typename T> std::vector<T> read_list() {
  std::vector<T> values(read_one<std::size_t>());
  for (T &value : values) {
    value = read_one<T>();
  }
  return values;
}

ModelInput::Arrays read_named_lists() {
  ModelInput::Arrays arrays;
  for (const std::string &name : read_list<std::string>()) {
    arrays[name] = read_list<double>();
  }
  return arrays;
}

template <typename T> void write_line(const std::vector<T> &values) {
  for (const T &value : values) {
    std::cout << value << ' ';
  }
  std::cout << '\n';
}

void solve() {
  const auto name = read_one<std::string>();
  const auto log_block_factor = read_one<double>();
  const Layout layout{read_list<Index>(), read_one<Index>()};
  const auto model = make_model(name, {layout, read_named_lists(), read_named_lists()});
  const auto prior = hazard_prior(CountPrior(layout.sites(), layout.min_size, log_block_factor));
  Monitor monitor(2, {});
  const Posterior posterior(model, prior, 1e-12, monitor);
  const Marginals marginals = compute_marginals(*model, posterior.law(), monitor);

  std::cout.precision(std::numeric_limits<double>::max_digits10);
  write_line<double>({posterior.law().error_bound(), posterior.has_far_field() ? 1.0 : 0.0});
  write_line(posterior.law().map_changepoints());
  write_line(marginals.changepoint);
  write_line(posterior.law().count_probabilities(monitor));
  write_line(marginals.mean);
  write_line(compute_variance(*model, posterior.law(), marginals, monitor));
}

} // namespace
} // namespace exactseg

int main() {
  try {
    exactseg::solve();
  } catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
