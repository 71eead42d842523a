#include "solver/transform/equilibrate.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "solver/cones/membership.h"
#include "solver/model/row_counts.h"

namespace conewire::internal {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// More passes change the iterations' count by no more than chance does. Ruiz's end when no row or
// column is off by this factor.
constexpr int kGeometricPasses = 2;
constexpr int kMostMaxNormPasses = 8;
constexpr double kBalancedEnough = 4;
// A side is far at this many times the reach of the sides that x must go to. The nearest other side
// counts as one of those, unless it is beyond them by the second factor.
constexpr double kFarSide = 1e4;
constexpr double kDetachedSide = 1e6;
// At the primal's typical size, Px tends to overstate the multipliers by far.
constexpr double kShareOfCurvature = 0.01;

// Finds factors for the columns, and for groups of rows: each equality, each nonnegative row, and
// each other cone. Bounds follow their columns, and have no say in those factors.
class Balancer {
 public:
  explicit Balancer(const Problem& problem);

  // Evens out the least and the largest magnitude in each row, then in each column.
  void GeometricPass();
  // Ruiz: moves the largest magnitude of each row and column halfway to 1. Returns the factor by
  // which the farthest was off.
  double MaxNormPass();
  void ScaleBounds();

  const Vector& columns() const { return columns_; }
  Vector EqualityFactors() const { return groups_.head(problem_.b.size()); }
  Vector ConeRowFactors() const { return groups_(group_of_row_); }

 private:
  struct Entry {
    int group;
    int col;
    double magnitude;
  };

  const Problem& problem_;
  std::vector<int> group_of_row_;
  std::vector<Entry> entries_;
  std::vector<Entry> bounds_;
  Vector columns_;
  Vector groups_;
};

Balancer::Balancer(const Problem& problem)
    : problem_(problem), columns_(Vector::Ones(problem.q.size())) {
  const int linear = problem.dims.nonnegative;
  int groups = static_cast<int>(problem.b.size());
  group_of_row_.reserve(problem.h.size());
  for (int i = 0; i < linear; ++i) group_of_row_.push_back(groups++);
  for (const ConeBlock& block : ConeBlocks(problem.dims))
    group_of_row_.insert(group_of_row_.end(), block.size, groups++);

  groups_.setOnes(groups);

  const std::vector<int> counts = EntriesOfRows(problem.G, linear);
  entries_.reserve(problem.A.nonZeros() + problem.G.nonZeros());
  bounds_.reserve(linear);
  for (int j = 0; j < columns_.size(); ++j) {
    for (SparseMatrix::InnerIterator it(problem.A, j); it; ++it) {
      if (it.value() != 0) entries_.push_back({it.index(), j, std::abs(it.value())});
    }
    for (SparseMatrix::InnerIterator it(problem.G, j); it; ++it) {
      if (it.value() == 0) continue;
      const Entry entry{group_of_row_[it.row()], j, std::abs(it.value())};
      if (it.row() < linear) {
        (counts[it.row()] == 1 ? bounds_ : entries_).push_back(entry);
      } else if (!entries_.empty() && entries_.back().col == j &&
                 entries_.back().group == entry.group) {
        entries_.back().magnitude = std::max(entries_.back().magnitude, entry.magnitude);
      } else {
        entries_.push_back(entry);
      }
    }
  }
}

void Balancer::GeometricPass() {
  const auto even_out = [&](Vector& factors, int Entry::* own, const Vector& others,
                            int Entry::* other) {
    Vector least = Vector::Constant(factors.size(), kInfinity);
    Vector largest = Vector::Zero(factors.size());
    for (const Entry& entry : entries_) {
      const double magnitude = entry.magnitude * others[entry.*other];
      least[entry.*own] = std::min(least[entry.*own], magnitude);
      largest[entry.*own] = std::max(largest[entry.*own], magnitude);
    }
    // An entry far below the rest is more likely rounding than meaning.
    constexpr double kWidestRange = 1e-10;
    least = least.cwiseMax(kWidestRange * largest);
    factors = (largest.array() > 0).select((least.array() * largest.array()).rsqrt(), 1);
  };
  even_out(groups_, &Entry::group, columns_, &Entry::col);
  even_out(columns_, &Entry::col, groups_, &Entry::group);
}

double Balancer::MaxNormPass() {
  Vector group_norms = Vector::Zero(groups_.size());
  Vector column_norms = Vector::Zero(columns_.size());
  for (const auto [group, col, magnitude] : entries_) {
    const double scaled = magnitude * groups_[group] * columns_[col];
    group_norms[group] = std::max(group_norms[group], scaled);
    column_norms[col] = std::max(column_norms[col], scaled);
  }
  // No entry of a semidefinite matrix outweighs its diagonal.
  for (int j = 0; problem_.P.nonZeros() > 0 && j < columns_.size(); ++j) {
    const SparseMatrix::InnerIterator first(problem_.P, j);
    if (!first || first.row() != j) continue;

    column_norms[j] = std::max(column_norms[j], first.value() * columns_[j] * columns_[j]);
  }
  double farthest = 1;
  for (const auto& [factors, norms] :
       {std::pair{&groups_, &group_norms}, {&columns_, &column_norms}}) {
    if (norms->size() == 0) continue;
    *norms = (norms->array() > 0).select(*norms, 1);
    factors->array() *= norms->array().rsqrt();
    farthest = std::max({farthest, norms->maxCoeff(), 1 / norms->minCoeff()});
  }
  return farthest;
}

void Balancer::ScaleBounds() {
  for (const auto [group, col, magnitude] : bounds_)
    groups_[group] = 1 / (magnitude * columns_[col]);
}

// A bound such as 1e10 that only stands for "large" would drag the starting point and the scale of
// everything else with it. Shrinks such rows, so that they act as if they were far away.
void ShrinkFarRows(const Problem& problem, const Vector& equalities, Vector& rows) {
  const int linear = problem.dims.nonnegative;
  double reach = problem.b.cwiseProduct(equalities).lpNorm<Eigen::Infinity>();
  double nearest = kInfinity;
  for (int i = 0; i < rows.size(); ++i) {
    const double side = problem.h[i] * rows[i];
    if (i < linear && side > 0) {
      nearest = std::min(nearest, side);
    } else {
      reach = std::max(reach, std::abs(side));
    }
  }
  if (reach == 0 || nearest < kDetachedSide * reach) reach = std::max(reach, nearest);
  const double far = kFarSide * reach;
  for (int i = 0; i < linear; ++i) {
    const double side = problem.h[i] * rows[i];
    if (side > far) rows[i] *= std::max(reach, far * far / side) / side;
  }
}

// The root mean square of the nonzeros that it is given.
class TypicalSize {
 public:
  template <typename Values>
  TypicalSize& Add(const Values& values) {
    squares_ += values.squaredNorm();
    count_ += static_cast<double>((values.array() != 0).count());
    return *this;
  }
  double Get() const { return count_ > 0 ? std::sqrt(squares_ / count_) : 0; }

 private:
  double squares_ = 0;
  double count_ = 0;
};

double OrOne(double size) { return size > 0 && std::isfinite(size) ? size : 1; }

Units FindUnits(const Problem& problem, Balancing balancing) {
  if (balancing == Balancing::kNone) {
    return {Vector::Ones(problem.q.size()), Vector::Ones(problem.b.size()),
            Vector::Ones(problem.h.size())};
  }
  Balancer balancer(problem);
  for (int pass = 0; balancing == Balancing::kGeometric && pass < kGeometricPasses; ++pass)
    balancer.GeometricPass();
  for (int pass = 0; balancing != Balancing::kOverall && pass < kMostMaxNormPasses; ++pass) {
    if (balancer.MaxNormPass() < kBalancedEnough) break;
  }
  balancer.ScaleBounds();
  const Vector& columns = balancer.columns();
  const Vector equalities = balancer.EqualityFactors();
  Vector rows = balancer.ConeRowFactors();
  ShrinkFarRows(problem, equalities, rows);

  const double primal = OrOne(TypicalSize()
                                  .Add(problem.b.cwiseProduct(equalities))
                                  .Add(problem.h.cwiseProduct(rows))
                                  .Get());
  const double curvature =
      TypicalSize().Add(Vector(problem.P.diagonal()).cwiseProduct(columns.cwiseAbs2())).Get();
  const double dual = OrOne(std::max(TypicalSize().Add(problem.q.cwiseProduct(columns)).Get(),
                                     kShareOfCurvature * curvature * primal));
  return {.x = dual / columns.array(),
          .y = primal / equalities.array(),
          .z = primal / rows.array(),
          .objective = primal * dual};
}

bool SamePattern(const SparseMatrix& a, const SparseMatrix& b) {
  return a.rows() == b.rows() && a.cols() == b.cols() && a.nonZeros() == b.nonZeros() &&
         std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.cols(), b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

// Returns whether any value changed.
bool ScaleValues(const SparseMatrix& source, const Vector& row_units, const Units& units,
                 SparseMatrix& scaled) {
  bool changed = false;
  for (int j = 0; j < source.cols(); ++j) {
    const double column = units.objective / units.x[j];
    for (int k = source.outerIndexPtr()[j]; k < source.outerIndexPtr()[j + 1]; ++k) {
      const double value = source.valuePtr()[k] * column / row_units[source.innerIndexPtr()[k]];
      changed |= value != scaled.valuePtr()[k];
      scaled.valuePtr()[k] = value;
    }
  }
  return changed;
}

// Of the costs, and of the sides.
Vector VectorSizes(const Problem& problem) {
  return Eigen::Vector2d(problem.q.norm(), std::hypot(problem.b.norm(), problem.h.norm()));
}

// The sum of magnitudes in each column of P, each column of the constraints, and each of their
// rows.
Vector LineSizes(const Problem& problem) {
  const Eigen::Index n = problem.q.size();
  Vector sizes = Vector::Zero(2 * n + problem.b.size() + problem.h.size());
  for (int j = 0; j < n; ++j) sizes[j] = problem.P.col(j).cwiseAbs().sum();
  Eigen::Index first_row = 2 * n;
  for (const SparseMatrix* matrix : {&problem.A, &problem.G}) {
    for (int j = 0; j < n; ++j) {
      for (SparseMatrix::InnerIterator it(*matrix, j); it; ++it) {
        sizes[n + j] += std::abs(it.value());
        sizes[first_row + it.index()] += std::abs(it.value());
      }
    }
    first_row += matrix->rows();
  }
  return sizes;
}

bool HasDrifted(const Vector& before, const Vector& now) {
  // Scaling that is off by less than this costs hardly an iteration.
  constexpr double kMostDrift = 10;
  return (now.array() > kMostDrift * before.array() || before.array() > kMostDrift * now.array())
      .any();
}

}  // namespace

Equilibration::Equilibration(const Problem& source, Balancing balancing)
    : units_(FindUnits(source, balancing)) {
  scaled_.P = source.P;
  scaled_.G = source.G;
  scaled_.A = source.A;
  scaled_.dims = source.dims;
  Scale(source);
}

bool Equilibration::Fits(const Problem& other) const {
  return other.dims == scaled_.dims && SamePattern(other.P, scaled_.P) &&
         SamePattern(other.G, scaled_.G) && SamePattern(other.A, scaled_.A);
}

bool Equilibration::Reload(const Problem& other) {
  if (vector_sizes_.size() == 0) {
    vector_sizes_ = VectorSizes(scaled_);
    line_sizes_ = LineSizes(scaled_);
  }
  const bool changed = Scale(other);
  is_stale_ = HasDrifted(vector_sizes_, VectorSizes(scaled_)) ||
              (changed && HasDrifted(line_sizes_, LineSizes(scaled_)));
  return changed;
}

bool Equilibration::Scale(const Problem& other) {
  scaled_.q = other.q.cwiseQuotient(units_.x);
  scaled_.b = other.b.cwiseQuotient(units_.y);
  scaled_.h = other.h.cwiseQuotient(units_.z);
  bool changed = ScaleValues(other.P, units_.x, units_, scaled_.P);
  changed |= ScaleValues(other.A, units_.y, units_, scaled_.A);
  changed |= ScaleValues(other.G, units_.z, units_, scaled_.G);
  return changed;
}

void Equilibration::Apply(Point& point) const {
  point.x.array() *= units_.x.array() / units_.objective;
  point.y.array() *= units_.y.array() / units_.objective;
  point.z.array() *= units_.z.array() / units_.objective;
  point.s.array() /= units_.z.array();
}

Point Equilibration::Undo(const Point& point, double tau) const {
  const double factor = units_.objective / tau;
  return {.x = factor * point.x.cwiseQuotient(units_.x),
          .s = (1 / tau) * point.s.cwiseProduct(units_.z),
          .y = factor * point.y.cwiseQuotient(units_.y),
          .z = factor * point.z.cwiseQuotient(units_.z)};
}

}  // namespace conewire::internal
