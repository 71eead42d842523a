#include "solver/splitting/ray_search.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "solver/splitting/rate_watch.h"
#include "solver/splitting/splitter.h"
#include "solver/splitting/splitting.h"

namespace conewire::internal {
namespace {

// Beside its margin. A drift with this residual shows that any solution is ten times as large as
// the data, and each search that fails asks as much again of the next.
constexpr double kSuspectResidual = 0.1;
// A certificate must be exact, which takes about this factor beyond the tolerance.
constexpr double kBeyondTolerance = 1e5;
// A search is judged by its rate after this many iterations.
constexpr int kSearchTrial = 10;
// The certificate's problem, while it is made and as the splitter copies it, and the vectors.
constexpr int64_t kSearchBytesPerEntry = 64;
constexpr int64_t kSearchBytesPerLine = 256;

SparseMatrix WithColumn(SparseMatrix matrix, const Vector& column) {
  matrix.conservativeResize(matrix.rows(), matrix.cols() + 1);
  matrix.col(matrix.cols() - 1) = column.sparseView();
  matrix.makeCompressed();
  return matrix;
}

// Maximizes t with Ax = bt and Gx + s = ht. Its dual equations are G'z + A'y = 0, h'z + b'y = -1.
Problem ProblemOfMultipliers(const Problem& problem) {
  const Eigen::Index n = problem.q.size();
  Problem result;
  result.P.resize(n + 1, n + 1);
  result.q = -Vector::Unit(n + 1, n);
  result.G = WithColumn(problem.G, -problem.h);
  result.A = WithColumn(problem.A, -problem.b);
  result.h.setZero(problem.h.size());
  result.b.setZero(problem.b.size());
  result.dims = problem.dims;
  return result;
}

// Gx + s = 0, with the equalities Ax = 0, Px = 0 and q'x = -1.
Problem ProblemOfImprovingRay(const Problem& problem) {
  const Eigen::Index n = problem.q.size();
  const SparseMatrix curvature = problem.P.selfadjointView<Eigen::Lower>();
  std::vector<Eigen::Triplet<double>> entries;
  auto rows = static_cast<int>(problem.b.size());
  const int cost_row = rows++;
  for (int j = 0; j < n; ++j) {
    for (SparseMatrix::InnerIterator it(problem.A, j); it; ++it)
      entries.emplace_back(it.index(), j, it.value());
    if (problem.q[j] != 0) entries.emplace_back(cost_row, j, problem.q[j]);
    for (SparseMatrix::InnerIterator it(curvature, j); it; ++it)
      entries.emplace_back(rows, it.index(), it.value());
    if (curvature.col(j).nonZeros() > 0) ++rows;
  }
  Problem result;
  result.P.resize(n, n);
  result.q.setZero(n);
  result.G = problem.G;
  result.h.setZero(problem.h.size());
  result.A.resize(rows, n);
  result.A.setFromTriplets(entries.begin(), entries.end());
  result.b = -Vector::Unit(rows, cost_row);
  result.dims = problem.dims;
  return result;
}

// The side of a point that a claim is about, divided by its margin if it has one, in the sizes of
// the second problem.
Iterate RayOf(Claim claim, const Point& point, const Problem& problem, const Problem& sizes) {
  Iterate ray = {{Vector::Zero(sizes.q.size()), Vector::Zero(sizes.h.size()),
                  Vector::Zero(sizes.b.size()), Vector::Zero(sizes.h.size())}};
  const auto unit = [](double cost) { return cost < 0 ? -cost : 1; };
  if (claim == Claim::kPrimalInfeasible) {
    const double margin = unit(problem.b.dot(point.y) + problem.h.dot(point.z));
    ray.y = point.y / margin;
    ray.z = point.z / margin;
  } else {
    const double margin = unit(problem.q.dot(point.x));
    ray.x = point.x / margin;
    ray.s = point.s / margin;
  }
  return ray;
}

}  // namespace

RaySearch::RaySearch(const ScaledTask& task, int64_t held_bytes, Referee& referee, Run& run)
    : task_(task),
      held_bytes_(held_bytes),
      referee_(referee),
      run_(run),
      gauge_(task.problem, task.units, run.settings(), run.executor()),
      residual_to_beat_(kSuspectResidual) {}

double RaySearch::ErrorOf(Claim claim, const Iterate& ray) {
  const Progress progress = gauge_.Measure(ray, task_.objective);
  return claim == Claim::kPrimalInfeasible ? progress.primal_infeasibility_error
                                           : progress.dual_infeasibility_error;
}

bool RaySearch::FollowDrift(const Point& from, const Point& to, const Iteration& line,
                            int& iterations_left) {
  const Point drift = {to.x - from.x, to.s - from.s, to.y - from.y, to.z - from.z};
  for (const Claim claim : {Claim::kPrimalInfeasible, Claim::kDualInfeasible}) {
    const double residual = run_.settings().feasibility_tolerance *
                            ErrorOf(claim, RayOf(claim, drift, task_.problem, task_.problem));
    if (!(residual < residual_to_beat_)) continue;
    residual_to_beat_ = kSuspectResidual * residual;
    return Search(claim, drift, line, iterations_left);
  }
  return false;
}

bool RaySearch::Search(Claim claim, const Point& drift, Iteration line, int& iterations_left) {
  const Problem& problem = task_.problem;
  const int64_t bytes =
      held_bytes_ +
      kSearchBytesPerEntry *
          (2 * problem.P.nonZeros() + problem.G.nonZeros() + problem.A.nonZeros()) +
      kSearchBytesPerLine * (problem.q.size() + problem.b.size() + problem.h.size());
  if (!run_.Reserve(bytes).ok()) return false;
  const bool multipliers = claim == Claim::kPrimalInfeasible;
  const Problem equations =
      multipliers ? ProblemOfMultipliers(problem) : ProblemOfImprovingRay(problem);
  Splitter splitter(equations, run_);
  const Iterate start = RayOf(claim, drift, problem, equations);
  if (!splitter.Prepare(bytes).ok() || !splitter.Start(&start)) return false;

  double& residual =
      multipliers == task_.objective.swapped ? line.primal_residual : line.dual_residual;
  RateWatch watch;
  while (iterations_left > 0 && !run_.OutOfIterations()) {
    for (int k = 0; k < kStepsPerSplittingIteration; ++k) {
      if (!splitter.Step()) return false;
    }
    const Iterate ray = RayOf(claim, splitter.point(), problem, problem);
    const double error = ErrorOf(claim, ray);
    residual = std::min(1.0, error * run_.settings().feasibility_tolerance);
    run_.Log(line);
    --iterations_left;
    const double doubt = error <= 1 ? referee_.Offer(claim, ray).doubt : kBeyondTolerance * error;
    if (doubt <= 1) return true;
    watch.Add(doubt);
    if (watch.count() >= kSearchTrial &&
        (!std::isfinite(watch.least()) || watch.NeedsMoreThan(iterations_left))) {
      return false;
    }
  }
  return false;
}

}  // namespace conewire::internal
