#ifndef CONEWIRE_TESTS_SUPPORT_RANDOM_H_
#define CONEWIRE_TESTS_SUPPORT_RANDOM_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <random>

#include "conewire/solver/problem.h"

namespace conewire::internal::testing {

// How many times over a property test draws its problems: 1, unless CONEWIRE_TEST_ROUNDS says more.
inline int Rounds() {
  const char* rounds = std::getenv("CONEWIRE_TEST_ROUNDS");
  return rounds != nullptr ? std::max(1, std::atoi(rounds)) : 1;
}

// The standard distributions differ between libraries. These give one sequence for a seed.
class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  double Uniform(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11), -53);
  }
  // Ten to a uniform power.
  double Decades(double low, double high) { return std::pow(10.0, Uniform(low, high)); }
  // Both ends are included.
  int Integer(int low, int high) { return low + static_cast<int>(engine_() % (high - low + 1)); }
  bool Chance(double probability) { return Uniform(0, 1) < probability; }
  // Of either sign, and neither small nor large.
  double Signed() {
    const double size = Uniform(0.25, 2);
    return Chance(0.5) ? size : -size;
  }
  Vector SignedVector(Eigen::Index size) {
    Vector v(size);
    for (double& entry : v) entry = Signed();
    return v;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SUPPORT_RANDOM_H_
