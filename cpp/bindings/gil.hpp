// Letting go of Python's global lock, and taking it back, in a way that survives Python's exit.
#pragma once

#include <pybind11/pybind11.h>

#include <cfenv>
#include <chrono>
#include <thread>

namespace exactseg::bindings {

// Before 3.14, an exiting Python ends any daemon thread that asks for the lock by unwinding its
// stack. That aborts at the first destructor or catch-all. So the thread sleeps here instead, as
// it does from 3.14 on. `call` may use only Python's C functions, which throw nothing else.
template <typename Call> void sleep_if_python_exits(const Call &call) {
  struct Sleeper {
    bool has_returned = false;
    Sleeper() = default;
    Sleeper(const Sleeper &) = delete;
    Sleeper &operator=(const Sleeper &) = delete;
    ~Sleeper() {
      while (!has_returned) {
        std::this_thread::sleep_for(std::chrono::hours(1));
      }
    }
  } sleeper;
  call();
  sleeper.has_returned = true;
}

class GilReleased {
public:
  GilReleased() { std::fegetenv(&python_arithmetic_); }
  GilReleased(const GilReleased &) = delete;
  GilReleased &operator=(const GilReleased &) = delete;
  ~GilReleased() { take_back(); }

  // Runs `call` with the lock, on the constructing thread. It returns false if it has set a Python
  // error, which is then thrown. The core may be flushing subnormals; Python code must not.
  template <typename Call> void call_python(const Call &call) const {
    std::fenv_t core_arithmetic;
    std::fegetenv(&core_arithmetic);
    std::fesetenv(&python_arithmetic_);
    take_back();
    const Resume resume{core_arithmetic};
    bool succeeded = false;
    sleep_if_python_exits([&] { succeeded = call(); });
    if (!succeeded) {
      throw pybind11::error_already_set();
    }
  }

private:
  struct Resume {
    const std::fenv_t &arithmetic; // NOLINT(*-avoid-const-or-ref-data-members)
    ~Resume() {
      PyEval_SaveThread();
      std::fesetenv(&arithmetic);
    }
  };

  void take_back() const {
    sleep_if_python_exits([this] { PyEval_RestoreThread(state_); });
  }

  PyThreadState *state_ = PyEval_SaveThread();
  std::fenv_t python_arithmetic_{};
};

} // namespace exactseg::bindings
