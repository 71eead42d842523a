#ifndef CONEWIRE_TESTS_SOLVER_LINALG_HEAP_METER_H_
#define CONEWIRE_TESTS_SOLVER_LINALG_HEAP_METER_H_

#include <cstdint>

namespace conewire::linalg {

// What all threads have taken from operator new since the meter was made. One at a time.
class HeapMeter {
 public:
  HeapMeter();

  int64_t allocations() const;
  int64_t peak_bytes() const;

 private:
  int64_t first_allocations_;
  int64_t first_bytes_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_TESTS_SOLVER_LINALG_HEAP_METER_H_
