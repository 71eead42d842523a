#ifndef CONEWIRE_SERVER_JOBS_GUARD_H_
#define CONEWIRE_SERVER_JOBS_GUARD_H_

#include <exception>
#include <new>
#include <type_traits>

#include "absl/status/status.h"

namespace conewire::server {

// Calls a function that returns a status, and turns an exception into one, so that a failed
// allocation ends one solve and not the server.
template <typename Function>
std::invoke_result_t<Function> Guarded(Function function) {
  try {
    return function();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the server ran out of memory for this solve");
  } catch (const std::exception& exception) {
    return absl::InternalError(exception.what());
  }
}

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_JOBS_GUARD_H_
