#include <memory>
#include <optional>

#include "bindings/binders.hpp"
#include "bindings/convert.hpp"
#include "summary/posterior.hpp"
#include "summary/variance.hpp"

namespace exactseg::bindings {
namespace {

// `blocks` of 0 leaves the number of blocks free.
std::unique_ptr<Posterior> make_posterior(const std::shared_ptr<Series> &series,
                                          double log_block_factor, double tol, Index blocks,
                                          const py::object &job) {
  return run_released(job, [&](Monitor &monitor) {
    return std::make_unique<Posterior>(series, log_block_factor, tol,
                                       blocks > 0 ? std::optional(blocks) : std::nullopt, monitor);
  });
}

Marginals marginals(const Posterior &posterior, const py::object &job) {
  return run_released(
      job, [&](Monitor &monitor) { return compute_marginals(posterior.sweep(), monitor); });
}

py::array_t<double> variance(const Posterior &posterior, const Marginals &marginals,
                             const Input<double> &spread, const py::object &job) {
  const std::vector<double> spreads = to_vector(spread);
  return to_array(run_released(job, [&](Monitor &monitor) {
    return compute_variance(posterior.sweep(), marginals.mean, spreads, monitor);
  }));
}

py::array_t<double> count_probabilities(const Posterior &posterior, const py::object &job) {
  return to_array(run_released(
      job, [&](Monitor &monitor) { return posterior.law().count_probabilities(monitor); }));
}

py::tuple sample(const Posterior &posterior, Index count, std::uint64_t seed,
                 const py::object &job) {
  Partitions draws = run_released(
      job, [&](Monitor &monitor) { return posterior.law().sample(count, seed, monitor); });
  return py::make_tuple(to_array(std::move(draws.changepoints)),
                        to_array(std::move(draws.offsets)));
}

template <auto Query>
double query(const Posterior &posterior, const Marginals &marginals, Index start, Index stop,
             const py::object &job) {
  return run_released(job, [&](Monitor &monitor) {
    return Query(posterior.with(marginals), start, stop, monitor);
  });
}

py::tuple windows(const Posterior &posterior, const Marginals &marginals, const Input<Index> &index,
                  double level, const py::object &job) {
  const std::vector<Index> indices = to_vector(index);
  std::vector<Index> starts;
  std::vector<Index> stops;
  std::vector<double> probabilities;
  for (const Window &window : run_released(job, [&](Monitor &monitor) {
         return change_windows(posterior.with(marginals), indices, level, monitor);
       })) {
    starts.push_back(window.start);
    stops.push_back(window.stop);
    probabilities.push_back(window.probability);
  }
  return py::make_tuple(to_array(starts), to_array(stops), to_array(probabilities));
}

template <std::vector<double> Marginals::*Member> py::array_t<double> view(const py::object &self) {
  const std::vector<double> &values = self.cast<const Marginals &>().*Member;
  return py::array_t<double>(length(values), values.data(), self);
}

} // namespace

void bind_posterior(py::module_ &module) {
  py::class_<Marginals>(module, "Marginals", py::module_local())
      .def_property_readonly("changepoint", &view<&Marginals::changepoint>)
      .def_property_readonly("mean", &view<&Marginals::mean>);

  py::class_<Posterior>(module, "Posterior", py::module_local())
      .def(py::init(&make_posterior))
      .def_property_readonly("log_normalizer", &Posterior::log_normalizer)
      .def_property_readonly("error_bound",
                             [](const Posterior &self) { return self.law().error_bound(); })
      .def_property_readonly(
          "map", [](const Posterior &self) { return to_array(self.law().map_changepoints()); })
      .def("marginals", &marginals)
      .def("variance", &variance)
      .def("count_probabilities", &count_probabilities)
      .def("sample", &sample)
      .def("block_probability", &query<&block_probability>)
      .def("change_probability", &query<&change_probability>)
      .def("windows", &windows);
}

} // namespace exactseg::bindings
