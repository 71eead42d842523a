#ifndef CONEWIRE_SOLVER_TUNE_H_
#define CONEWIRE_SOLVER_TUNE_H_

#include <cstdlib>
#define TUNE(name, value)                                                                 \
  ([] {                                                                                   \
    static const double v = std::getenv(#name) ? std::atof(std::getenv(#name)) : (value); \
    return v;                                                                             \
  }())

#endif  // CONEWIRE_SOLVER_TUNE_H_
