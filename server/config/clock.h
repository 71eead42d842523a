#ifndef CONEWIRE_SERVER_CONFIG_CLOCK_H_
#define CONEWIRE_SERVER_CONFIG_CLOCK_H_

#include <chrono>

namespace conewire::server {

using Clock = std::chrono::steady_clock;

inline double SecondsSince(Clock::time_point start, Clock::time_point now = Clock::now()) {
  return std::chrono::duration<double>(now - start).count();
}

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_CONFIG_CLOCK_H_
