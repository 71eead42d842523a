#include "tests/support/proof_error.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

namespace conewire::internal::testing {
namespace {

using std::numbers::sqrt2;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

double Largest(const Vector& v) {
  double largest = 0;
  for (const double entry : v) largest = std::max(largest, std::abs(entry));
  return largest;
}

double Length(const double* u, int size) {
  double length = 0;
  for (int k = 0; k < size; ++k) length = std::hypot(length, u[k]);
  return length;
}

// Whether the packed matrix plus shift times the identity has positive pivots.
bool IsDefinite(const double* packed, int order, double shift) {
  std::vector<std::vector<double>> matrix(order, std::vector<double>(order));
  for (int j = 0; j < order; ++j) {
    matrix[j][j] = *packed++ + shift;
    for (int i = j + 1; i < order; ++i) matrix[i][j] = *packed++ / sqrt2;
  }
  for (int k = 0; k < order; ++k) {
    if (!(matrix[k][k] > 0)) return false;
    for (int i = k + 1; i < order; ++i) {
      for (int j = k + 1; j <= i; ++j) matrix[i][j] -= matrix[i][k] * matrix[j][k] / matrix[k][k];
    }
  }
  return true;
}

bool InExponential(double a, double b, double c, bool dual) {
  if (dual) return a < 0 && c > 0 && b - a - a * std::log(c / -a) >= 0;
  return b > 0 && c > 0 && b * std::log(c / b) >= a;
}

bool InPower(double a, double b, double c, double t, bool dual) {
  if (dual) return InPower(a / t, b / (1 - t), c, t, false);
  return a >= 0 && b >= 0 && std::pow(a, t) * std::pow(b, 1 - t) >= std::abs(c);
}

// Whether v lies in the cone, or its dual, once each part has moved this far along its axis.
bool InCone(const Dims& dims, const Vector& v, double shift, bool dual) {
  const double* u = v.data();
  for (int k = 0; k < dims.nonnegative; ++k, ++u) {
    if (*u + shift < 0) return false;
  }
  for (const int size : dims.second_order) {
    if (u[0] + shift < Length(u + 1, size - 1)) return false;
    u += size;
  }
  for (const int size : dims.rotated) {
    const double tail = std::hypot((u[0] - u[1]) / sqrt2, Length(u + 2, size - 2));
    if ((u[0] + u[1]) / sqrt2 + shift < tail) return false;
    u += size;
  }
  for (const int order : dims.semidefinite) {
    if (!IsDefinite(u, order, shift)) return false;
    u += order * (order + 1) / 2;
  }
  for (int k = 0; k < dims.exponential; ++k, u += 3) {
    if (!InExponential(u[0] - shift, u[1] + shift, u[2] + shift, dual)) return false;
  }
  for (const double t : dims.power) {
    if (!InPower(u[0] + shift, u[1] + shift, u[2], t, dual)) return false;
    u += 3;
  }
  return true;
}

// The least shift that InCone accepts, over the scale, rounded up to a power of two.
double ConeDistance(const Dims& dims, const Vector& v, double scale, bool dual) {
  for (int exponent = -50; exponent < 50; ++exponent) {
    if (InCone(dims, v, std::ldexp(scale, exponent), dual)) return std::ldexp(1.0, exponent);
  }
  return kInfinity;
}

Vector Curvature(const Problem& problem, const Vector& x) {
  return problem.P.selfadjointView<Eigen::Lower>() * x;
}

double OptimumError(const Problem& problem, const Point& point) {
  const Vector px = Curvature(problem, point.x);
  const Vector gx = problem.G * point.x;
  const Vector ax = problem.A * point.x;
  const Vector gz = problem.G.transpose() * point.z;
  const Vector ay = problem.A.transpose() * point.y;

  const double activity = 1 + std::max(Largest(gx), Largest(ax));
  double error = std::max(ConeDistance(problem.dims, point.s, activity, false),
                          ConeDistance(problem.dims, point.z, 1 + Largest(point.z), true));
  for (int i = 0; i < gx.size(); ++i) {
    const double side = problem.h[i];
    error = std::max(error, std::abs(gx[i] + point.s[i] - side) / (activity + std::abs(side)));
  }
  for (int i = 0; i < ax.size(); ++i) {
    error = std::max(error, std::abs(ax[i] - problem.b[i]) / (activity + std::abs(problem.b[i])));
  }
  const double gradient = 1 + std::max({Largest(px), Largest(problem.q), Largest(gz), Largest(ay)});
  error = std::max(error, Largest(px + problem.q + gz + ay) / gradient);

  const double primal = point.x.dot(px) / 2 + problem.q.dot(point.x);
  const double dual = -point.x.dot(px) / 2 - problem.h.dot(point.z) - problem.b.dot(point.y);
  const double gap = std::max(std::abs(primal - dual), point.s.dot(point.z));
  return std::max(error, gap / (1 + std::min(std::abs(primal), std::abs(dual))));
}

// A ray's terms can be 1e8 times its margin, where sums in double would be off by the tolerance.
using Extended = Eigen::VectorX<long double>;

template <typename Matrix>
Extended Times(const Matrix& matrix, const Vector& v) {
  return Eigen::MatrixXd(matrix).cast<long double>() * v.cast<long double>();
}

double MultipliersError(const Problem& problem, const Point& point) {
  const double margin = -problem.h.dot(point.z) - problem.b.dot(point.y);
  if (!(margin > 0)) return kInfinity;
  const Extended sum =
      Times(problem.G.transpose(), point.z) + Times(problem.A.transpose(), point.y);
  return std::max(Largest(sum.cast<double>()) / margin,
                  ConeDistance(problem.dims, point.z, margin, true));
}

double RayError(const Problem& problem, const Point& point) {
  const double margin = -problem.q.dot(point.x);
  if (!(margin > 0)) return kInfinity;
  const Extended px = Times(SparseMatrix(problem.P.selfadjointView<Eigen::Lower>()), point.x);
  const Extended rows = Times(problem.G, point.x) + point.s.cast<long double>();
  const double residual = std::max({Largest(px.cast<double>()), Largest(rows.cast<double>()),
                                    Largest(Times(problem.A, point.x).cast<double>())});
  return std::max(residual / margin, ConeDistance(problem.dims, point.s, margin, false));
}

bool Fits(const Vector& v, const Vector& like) { return v.size() == like.size() && v.allFinite(); }

}  // namespace

double ProofError(const Problem& problem, SolveStatus status, const Point& point) {
  if (!Fits(point.x, problem.q) || !Fits(point.s, problem.h) || !Fits(point.y, problem.b) ||
      !Fits(point.z, problem.h)) {
    return kInfinity;
  }
  if (status == SolveStatus::kOptimal) return OptimumError(problem, point);
  if (status == SolveStatus::kPrimalInfeasible) return MultipliersError(problem, point);
  return status == SolveStatus::kDualInfeasible ? RayError(problem, point) : kInfinity;
}

double Infeasibility(const Problem& problem, const Vector& x) {
  const Vector gx = problem.G * x;
  const Vector ax = problem.A * x;
  const double activity = 1 + std::max(Largest(gx), Largest(ax));
  return std::max(Largest(ax - problem.b) / activity,
                  ConeDistance(problem.dims, problem.h - gx, activity, false));
}

double Objective(const Problem& problem, const Vector& x) {
  return x.dot(Curvature(problem, x)) / 2 + problem.q.dot(x) + problem.objective_offset;
}

}  // namespace conewire::internal::testing
