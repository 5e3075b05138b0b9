// Between NumPy arrays and the core's vectors, and between Python and the core's Monitor.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <new>
#include <utility>
#include <vector>

#include "bindings/gil.hpp"
#include "support/monitor.hpp"

namespace exactseg::bindings {

namespace py = pybind11;

template <typename T> using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T> std::vector<T> to_vector(const Input<T> &array) {
  return {array.data(), array.data() + array.size()};
}

// The array takes the vector's memory over.
template <typename T> py::array_t<T> to_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const std::vector<T> &kept = *owned;
  const py::capsule owner(owned.release(),
                          [](void *pointer) { delete static_cast<std::vector<T> *>(pointer); });
  return py::array_t<T>(length(kept), kept.data(), owner);
}

// Python shows this as a MemoryError.
struct OutOfMemory : std::bad_alloc {
  [[nodiscard]] const char *what() const noexcept override {
    return "Out of memory. Fit the series in parts, or use a larger machine.";
  }
};

// Calls work(monitor) without the GIL. `job` has an integer `threads` and a method `report(share)`.
template <typename Work> auto run_released(const py::object &job, const Work &work) {
  const auto threads = job.attr("threads").cast<Index>();
  const GilReleased released;
  Monitor monitor(threads, [&](double share) {
    released.call_python([&] {
      PyObject *result = PyErr_CheckSignals() == 0
                             ? PyObject_CallMethod(job.ptr(), "report", "d", share)
                             : nullptr;
      Py_XDECREF(result);
      return result != nullptr;
    });
  });
  try {
    return work(monitor);
  } catch (const std::bad_alloc &) {
    throw OutOfMemory();
  }
}

} // namespace exactseg::bindings
