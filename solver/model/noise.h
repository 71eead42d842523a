#ifndef CONEWIRE_SOLVER_MODEL_NOISE_H_
#define CONEWIRE_SOLVER_MODEL_NOISE_H_

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "conewire/solver/problem.h"

namespace conewire::internal {

// A number this far below its neighbours is what some fifty roundings of them leave of a zero.
inline constexpr double kNoiseRatio = 1e-14;
// A number above this was meant, however large its neighbours: think of a 1 beside a big M.
inline constexpr double kLargestNoise = 1e-9;

// The size up to which a number is noise beside a neighbour of this size.
inline double NoiseLevel(double neighbour) {
  return std::fmin(kNoiseRatio * neighbour, kLargestNoise);
}

// A problem less the parts that hold nothing but rounding noise. Taken to the letter, and scaled
// up, those would be constraints that nobody wrote.
struct Denoised {
  // With the source's patterns, and zeros for the noise.
  Problem problem;
  std::vector<std::string> warnings;
};

// Finds, in a problem in standard form,
// - equalities and nonnegative rows whose entries are all noise beside others of their columns,
// - columns whose entries, but for their bounds, are all noise beside others of their rows,
// - negative entries of P's diagonal that are noise beside its largest.
// Returns nothing if there is none.
std::optional<Denoised> RemoveNoise(const Problem& source);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_NOISE_H_
