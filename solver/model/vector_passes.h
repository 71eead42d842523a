#ifndef CONEWIRE_SOLVER_MODEL_VECTOR_PASSES_H_
#define CONEWIRE_SOLVER_MODEL_VECTOR_PASSES_H_

#include <algorithm>

#include "conewire/solver/problem.h"
#include "solver/linalg/runtime/pieces.h"
#include "solver/linalg/simd/vector_kernels.h"

// Passes over vectors that allocate nothing, and that threads share if the vectors are long.
namespace conewire::internal {

inline double Dot(const Vector& a, const Vector& b,
                  linalg::Executor& executor = linalg::Executor::Serial()) {
  return linalg::CombinePieces(a.size(), executor, [&](int begin, int end) {
    return linalg::Dot(end - begin, a.data() + begin, b.data() + begin);
  });
}

inline void AddScaled(double factor, const Vector& x, Vector& y,
                      linalg::Executor& executor = linalg::Executor::Serial()) {
  linalg::ForEachPiece(x.size(), executor, [&](int begin, int end) {
    linalg::AddMultiple(end - begin, factor, x.data() + begin, y.data() + begin);
  });
}

inline double WeightedMax(const Vector& x, const Vector& weights,
                          linalg::Executor& executor = linalg::Executor::Serial()) {
  return linalg::CombinePieces(
      x.size(), executor,
      [&](int begin, int end) {
        return linalg::WeightedMax(end - begin, x.data() + begin, weights.data() + begin);
      },
      std::ranges::max);
}

// For an expression that works entry by entry, and a vector or a segment of the same size.
template <typename To, typename Expression>
void Assign(To&& to, const Expression& values, linalg::Executor& executor) {
  linalg::ForEachPiece(values.size(), executor, [&](int begin, int end) {
    to.segment(begin, end - begin) = values.segment(begin, end - begin);
  });
}

inline void SetToZero(Vector& to, linalg::Executor& executor) {
  Assign(to, Vector::Zero(to.size()), executor);
}

template <typename Expression>
double Sum(const Expression& values, linalg::Executor& executor) {
  return linalg::CombinePieces(values.size(), executor, [&](int begin, int end) {
    return values.segment(begin, end - begin).sum();
  });
}

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_VECTOR_PASSES_H_
