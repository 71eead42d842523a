#include "solver/ipm/feasible_point.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/linalg/runtime/stop_check.h"
#include "solver/model/box.h"
#include "solver/model/products.h"

namespace conewire::internal {
namespace {

// The data are near 1, so this is well within the tolerance, and well above rounding.
constexpr double kNegligibleViolation = 1e-11;

using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

// The constraints as bounds, and as rows Mx <= sides, of which the first hold with equality.
struct BoxAndRows {
  explicit BoxAndRows(const Problem& problem);

  Box box;
  Rows M;
  Vector sides;
};

BoxAndRows::BoxAndRows(const Problem& problem) : box(problem) {
  const Rows A = problem.A;
  const Rows G = problem.G;
  const std::vector<int>& general = box.other_rows;
  M.resize(A.rows() + std::ssize(general), G.cols());
  M.reserve(A.nonZeros() + G.nonZeros());
  for (int i = 0; i < M.rows(); ++i) {
    M.startVec(i);
    const bool is_equality = i < A.rows();
    for (Rows::InnerIterator it(is_equality ? A : G, is_equality ? i : general[i - A.rows()]); it;
         ++it) {
      M.insertBack(i, it.index()) = it.value();
    }
  }
  M.finalize();
  sides = (Vector(M.rows()) << problem.b, problem.h(general)).finished();
}

Vector InverseOrZero(const Vector& v) { return (v.array() > 0).select(v.cwiseInverse(), 0); }

}  // namespace

std::optional<Vector> FindFeasiblePoint(const Problem& scaled, int steps,
                                        linalg::Executor& executor) {
  const BoxAndRows constraints(scaled);
  const Box& box = constraints.box;
  const Rows& M = constraints.M;
  // With these weights of the rows and lengths of the steps, the curvature is at most 1.
  const Vector weights = InverseOrZero(M.cwiseAbs() * Vector::Ones(M.cols()));
  const Vector lengths = InverseOrZero(M.cwiseAbs().transpose() * Vector::Ones(M.rows()));
  Vector x = Vector::Zero(M.cols()).cwiseMax(box.lower).cwiseMin(box.upper);
  Vector ahead = x;
  Vector next(x.size());
  Vector gradient(x.size());
  Vector misses(M.rows());
  linalg::StopCheck check(executor);
  for (int since_restart = 0; steps > 0 && !check.ShouldStop(M.nonZeros()); --steps) {
    const auto misses_in = [&](int begin, int end) {
      double largest = 0;
      for (int i = begin; i < end; ++i) {
        double miss = -constraints.sides[i];
        for (Rows::InnerIterator it(M, i); it; ++it) miss += it.value() * ahead[it.index()];
        misses[i] = miss <= 0 && i >= scaled.b.size() ? 0 : miss;
        largest = std::max(largest, std::abs(misses[i]));
      }
      return largest;
    };
    const double worst = linalg::CombinePieces(LinesOf(M), executor, misses_in, std::ranges::max);
    // Most inequalities hold, and this pass skips them.
    gradient.setZero();
    for (int i = 0; i < M.rows(); ++i) {
      if (misses[i] == 0) continue;
      for (Rows::InnerIterator it(M, i); it; ++it)
        gradient[it.index()] += weights[i] * misses[i] * it.value();
    }
    next = (ahead - lengths.cwiseProduct(gradient)).cwiseMax(box.lower).cwiseMin(box.upper);
    if (std::max(worst, (next - ahead).lpNorm<Eigen::Infinity>()) < kNegligibleViolation)
      return next;
    const double uphill =
        (lengths.array() > 0)
            .select((ahead - next).array() * (next - x).array() / lengths.array(), 0)
            .sum();
    since_restart = uphill > 0 ? 0 : since_restart + 1;
    // Nesterov's momentum.
    ahead = next + since_restart / (since_restart + 3.0) * (next - x);
    std::swap(x, next);
  }
  return std::nullopt;
}

}  // namespace conewire::internal
