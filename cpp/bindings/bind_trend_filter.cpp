#include <utility>

#include "bindings/binders.hpp"
#include "bindings/convert.hpp"
#include "trend/trend_filter.hpp"

namespace exactseg::bindings {
namespace {

trend::Sites make_sites(Index degree, const Input<double> &position, const Input<double> &weight,
                        const Input<double> &value) {
  return {degree, to_vector(position), to_vector(weight), to_vector(value)};
}

py::tuple solve(const trend::Sites &sites, double penalty, bool needs_knots,
                const py::object &job) {
  trend::Candidate result = run_released(
      job, [&](Monitor &monitor) { return trend::solve(sites, penalty, needs_knots, monitor); });
  return py::make_tuple(to_array(std::move(result.point.fitted)), to_array(std::move(result.sign)),
                        result.gap);
}

} // namespace

void bind_trend_filter(py::module_ &module) {
  py::class_<trend::Sites>(module, "TrendSites", py::module_local())
      .def(py::init(&make_sites))
      .def("polynomial_penalty", &trend::polynomial_penalty, py::call_guard<GilReleased>())
      .def("solve", &solve);
}

} // namespace exactseg::bindings
