#include "solver/verify/ray_system.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/model/noise.h"

namespace conewire::internal {
namespace {

// A lone entry has fewer witnesses than a whole row, so it must be this much nearer to rounding.
constexpr double kLoneNoiseShare = 0.1;

// Takes the entries that are noise out of the matrix, whose rows from first_row on are those of A
// and then G, and returns them.
SparseMatrix SplitOffNoise(const Problem& problem, int first_row, SparseMatrix& matrix) {
  SparseMatrix noise(matrix.rows(), matrix.cols());
  const auto is_tiny = [](double value) {
    return std::abs(value) <= kLoneNoiseShare * kLargestNoise;
  };
  if (std::none_of(matrix.valuePtr(), matrix.valuePtr() + matrix.nonZeros(), is_tiny)) return noise;
  Vector rows = Vector::Zero(matrix.rows());
  Vector columns = Vector::Zero(matrix.cols());
  for (int j = 0; j < problem.q.size(); ++j) {
    for (SparseMatrix::InnerIterator it(matrix, j); it; ++it) {
      if (it.index() < first_row) continue;
      rows[it.index()] = std::max(rows[it.index()], std::abs(it.value()));
      columns[j] = std::max(columns[j], std::abs(it.value()));
    }
  }
  Vector cone_rows = rows.tail(problem.h.size());
  SpreadLargest(ConeBlocks(problem.dims), cone_rows);
  rows.tail(problem.h.size()) = cone_rows;
  const auto is_noise = [&](auto i, auto j, double value) {
    return std::abs(value) <= kLoneNoiseShare * NoiseLevel(std::min(rows[i], columns[j]));
  };
  noise = matrix;
  noise.prune(is_noise);
  matrix.prune([&](auto i, auto j, double value) { return !is_noise(i, j, value); });
  return noise;
}

// [A; G], or with_ray_parts [P 0; A 0; G I], without zeros.
SparseMatrix Stack(const Problem& problem, bool with_ray_parts) {
  const int n = static_cast<int>(problem.q.size());
  const int m = static_cast<int>(problem.h.size());
  SparseMatrix full_p(0, n);
  if (with_ray_parts) full_p = problem.P.selfadjointView<Eigen::Lower>();
  const int first_cone_row = static_cast<int>(full_p.rows() + problem.b.size());
  SparseMatrix stacked(first_cone_row + m, with_ray_parts ? n + m : n);
  stacked.resizeNonZeros(full_p.nonZeros() + problem.A.nonZeros() + problem.G.nonZeros() + m);
  int size = 0;
  const auto append = [&](int row, double value) {
    stacked.innerIndexPtr()[size] = row;
    stacked.valuePtr()[size] = value;
    size += value != 0 ? 1 : 0;
  };
  for (int j = 0; j < stacked.cols(); ++j) {
    if (j < n) {
      int first_row = 0;
      for (const SparseMatrix* part : {&std::as_const(full_p), &problem.A, &problem.G}) {
        for (SparseMatrix::InnerIterator it(*part, j); it; ++it)
          append(first_row + it.index(), it.value());
        first_row += static_cast<int>(part->rows());
      }
    } else {
      append(first_cone_row + j - n, 1);
    }
    stacked.outerIndexPtr()[j + 1] = size;
  }
  stacked.resizeNonZeros(size);
  return stacked;
}

}  // namespace

RaySystem::RaySystem(const Problem& problem, Claim claim)
    : claim(claim),
      side(claim == Claim::kPrimalInfeasible ? Side::kDual : Side::kPrimal),
      variables(static_cast<int>(problem.q.size())),
      equalities(static_cast<int>(problem.b.size())),
      cone_begin(side == Side::kDual ? equalities : variables),
      linear_end(cone_begin + problem.dims.nonnegative),
      cost(Vector::Zero(cone_begin + problem.h.size())) {
  if (side == Side::kDual) {
    cost << problem.b, problem.h;
    Stack(problem, /*with_ray_parts=*/false).swap(by_equation);
    noise = SplitOffNoise(problem, 0, by_equation).transpose();
    by_unknown = by_equation.transpose();
  } else {
    cost.head(variables) = problem.q;
    Stack(problem, /*with_ray_parts=*/true).swap(by_unknown);
    noise = SplitOffNoise(problem, variables, by_unknown);
    by_equation = by_unknown.transpose();
  }
}

Vector RaySystem::Pack(const Point& point) const {
  Vector v(cost.size());
  v << (side == Side::kDual ? point.y : point.x), (side == Side::kDual ? point.z : point.s);
  return v;
}

void RaySystem::Unpack(const Vector& v, Point& point) const {
  for (Vector* vector : {&point.x, &point.s, &point.y, &point.z}) vector->setZero();
  (side == Side::kDual ? point.y : point.x) = v.head(cone_begin);
  (side == Side::kDual ? point.z : point.s) = v.tail(v.size() - cone_begin);
}

Violation RaySystem::NameEquation(int equation) const {
  if (equation < variables) return {Violation::Place::kVariable, equation};
  const int row = equation - variables;
  if (row < equalities) return {Violation::Place::kEquality, row};
  return {Violation::Place::kConeRow, row - equalities};
}

Violation RaySystem::NameConeRow(int row) const {
  return {side == Side::kDual ? Violation::Place::kMultiplier : Violation::Place::kConeRow, row};
}

}  // namespace conewire::internal
