// The Python module _conewire, which client/python/conewire/_local.py wraps.

#include <cxxabi.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/string_view.h>
#include <pthread.h>
#include <unistd.h>

#include <csignal>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/local/session.h"
#include "client/local/share.h"

namespace conewire::local {
namespace {

namespace nb = nanobind;

class ReleasedGil {
 public:
  ReleasedGil() : state_(PyEval_SaveThread()) {}
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil() { Take(); }

  // Runs Python's signal handlers, and returns what one of them raised.
  std::optional<nb::python_error> HandleSignals() {
    Take();
    std::optional<nb::python_error> raised;
    if (PyErr_CheckSignals() != 0) raised.emplace();
    state_ = PyEval_SaveThread();
    return raised;
  }

 private:
  // An interpreter that is exiting ends a daemon thread here by unwinding it, which would abort the
  // process at the first destructor. The thread sleeps instead, as it does from Python 3.14.
  [[gnu::noinline]] void Take() {
    try {
      PyEval_RestoreThread(state_);
    } catch (abi::__forced_unwind&) {
      while (true) pause();
    }
  }

  PyThreadState* state_;
};

// For this thread and those that it starts, which then take no signal that the host waits for.
void BlockSignals() {
  sigset_t signals;
  sigfillset(&signals);
  for (const int fault : {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV}) sigdelset(&signals, fault);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

bool Receive(Session& session, const nb::bytes& message) {
  if (session.cancelled()) return false;
  session.Receive({message.c_str(), message.size()});
  return true;
}

// In the caller's own thread, nobody reads the progress before the end, so it joins the replies.
// That thread may be a daemon, which Python must not find in a callback as it exits.
nb::tuple Answer(Session& session, const nb::callable& on_progress, bool in_caller) {
  std::vector<std::string> progress;
  Outcome outcome;
  std::optional<nb::python_error> raised;
  {
    ReleasedGil gil;
    Caller caller;
    caller.on_progress = [&](std::string_view event) {
      if (in_caller) return progress.push_back(std::string(event));
      const nb::gil_scoped_acquire taken;
      try {
        if (!raised) on_progress(nb::bytes(event.data(), event.size()));
      } catch (nb::python_error& error) {
        raised.emplace(std::move(error));
        session.Cancel();
      }
    };
    if (in_caller) {
      caller.is_interrupted = [&] {
        if (auto error = gil.HandleSignals()) raised.emplace(*std::move(error));
        return raised.has_value();
      };
    }
    outcome = session.Answer(caller);
  }
  if (raised) throw nb::python_error(*std::move(raised));

  nb::list replies;
  for (const std::string& event : progress) replies.append(nb::bytes(event.data(), event.size()));
  for (std::string& reply : outcome.replies) {
    const std::string freed = std::move(reply);
    replies.append(nb::bytes(freed.data(), freed.size()));
  }
  const auto message = outcome.status.message();
  return nb::make_tuple(replies, outcome.status.raw_code(), nb::str(message.data(), message.size()),
                        outcome.goes_on);
}

}  // namespace

NB_MODULE(_conewire, module) {
  // A forked child keeps its parent's sessions on purpose.
  nb::set_leak_warnings(false);
  module.def("cores", Cores);
  module.def("block_signals", BlockSignals);
  nb::class_<Session>(module, "Session")
      .def(nb::init<std::string_view>())
      .def("receive", Receive, "Returns false once the session is cancelled.")
      .def("answer", Answer, "Returns the replies, the status code, its message, and goes_on.")
      .def("cancel", &Session::Cancel);
}

}  // namespace conewire::local
