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

// While it lives, one call of operator new on any thread fails, after so many earlier ones.
class FailedAllocation {
 public:
  explicit FailedAllocation(int64_t earlier);
  FailedAllocation(const FailedAllocation&) = delete;
  FailedAllocation& operator=(const FailedAllocation&) = delete;
  ~FailedAllocation();
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_TESTS_SOLVER_LINALG_HEAP_METER_H_
