#include "solver/ipm/feasible_point.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/linalg/runtime/stop_check.h"
#include "solver/model/box.h"

namespace conewire::internal {
namespace {

// The data are near 1, so this is well within the tolerance, and well above rounding.
constexpr double kNegligibleViolation = 1e-11;

// The constraints as bounds, and as rows Mx <= sides, of which the first hold with equality.
struct BoxAndRows {
  explicit BoxAndRows(const Problem& problem);

  Box box;
  Eigen::SparseMatrix<double, Eigen::RowMajor> M;
  Vector sides;
};

BoxAndRows::BoxAndRows(const Problem& problem) : box(problem) {
  using Rows = decltype(M);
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
                                        const linalg::Executor& executor) {
  const BoxAndRows constraints(scaled);
  const auto& [box, M, sides] = constraints;
  // With these weights of the rows and lengths of the steps, the curvature is at most 1.
  const Vector weights = InverseOrZero(M.cwiseAbs() * Vector::Ones(M.cols()));
  const Vector lengths = InverseOrZero(M.cwiseAbs().transpose() * Vector::Ones(M.rows()));
  Vector x = Vector::Zero(M.cols()).cwiseMax(box.lower).cwiseMin(box.upper);
  Vector ahead = x;
  Vector next(x.size());
  Vector gradient(x.size());
  linalg::StopCheck check(executor);
  for (int since_restart = 0; steps > 0 && !check.ShouldStop(M.nonZeros()); --steps) {
    double worst = 0;
    gradient.setZero();
    for (int i = 0; i < M.rows(); ++i) {
      double miss = -sides[i];
      for (decltype(BoxAndRows::M)::InnerIterator it(M, i); it; ++it)
        miss += it.value() * ahead[it.index()];
      if (miss <= 0 && i >= scaled.b.size()) continue;
      worst = std::max(worst, std::abs(miss));
      for (decltype(BoxAndRows::M)::InnerIterator it(M, i); it; ++it)
        gradient[it.index()] += weights[i] * miss * it.value();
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
