#include "solver/polish/extended_point.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "solver/model/row_counts.h"

namespace conewire::internal {
namespace {

constexpr double kRounding = std::numeric_limits<double>::epsilon() / 2;
// Errors within this share of their terms vanish when the point is rounded to doubles.
constexpr double kExact = kRounding / 8;
// Sizes are divided by, so a vector of zeros gets this one.
constexpr double kLeastSize = 1e-14;
// Multipliers whose terms are this many times the gradient that they balance mostly cancel.
constexpr double kBloat = 30;
// A value within this share of a last place from a double may be meant as that double.
constexpr double kMeantAsDouble = 1.0 / 32;
// A slack below this share of the point's size is one that doubles cannot tell from zero.
constexpr double kNoSlack = 1e-17;

void Raise(double& largest, long double value) {
  largest = std::max(largest, std::abs(static_cast<double>(value)));
}

struct Largest {
  double dual = 0;
  double primal = 0;
};

// Adds M x to `image` and M'y to `back`, and notes the largest terms of the rows that count.
void AddProducts(const SparseMatrix& matrix, const long double* x, const long double* y,
                 long double* image, long double* back, Largest& terms) {
  for (int j = 0; j < matrix.cols(); ++j) {
    long double sum = 0;
    for (SparseMatrix::InnerIterator it(matrix, j); it; ++it) {
      image[it.row()] += it.value() * x[j];
      if (y[it.row()] == 0) continue;
      sum += it.value() * y[it.row()];
      Raise(terms.dual, it.value() * y[it.row()]);
      Raise(terms.primal, it.value() * x[j]);
    }
    back[j] += sum;
  }
}

// The root mean square, kept from zero.
double TypicalEntry(const Vector& v) {
  return std::max(kLeastSize, v.norm() / std::sqrt(std::max(1.0, static_cast<double>(v.size()))));
}

}  // namespace

ExtendedPoint::ExtendedPoint(const Problem& problem, const Units& units, const Point& point)
    : problem_(&problem),
      units_(units.x.size() + units.y.size() + units.z.size()),
      objective_unit_(units.objective),
      scaled_(units_.size()),
      residuals_(units_.size()) {
  units_ << units.x, units.y, units.z;
  values_.reserve(units_.size());
  for (const Vector* part : {&point.x, &point.y, &point.z}) {
    values_.insert(values_.end(), part->data(), part->data() + part->size());
  }
  Measure();
  primal_size_ = std::max(TypicalEntry(scaled_.head(point.x.size())),
                          TypicalEntry(problem.b.cwiseQuotient(units.y)));
  dual_size_ = std::max(TypicalEntry(scaled_.tail(point.y.size() + point.z.size())),
                        TypicalEntry(problem.q.cwiseQuotient(units.x)));
}

ProximalWeights ExtendedPoint::Balanced(ProximalWeights relative) const {
  return {relative.primal * dual_size_ / primal_size_, relative.dual * primal_size_ / dual_size_};
}

ExtendedPoint::Extended ExtendedPoint::GapFactors(const Extended& point,
                                                  double& largest_term) const {
  Extended factors;
  factors.reserve(point.size());
  for (const Vector* part : {&problem_->q, &problem_->b, &problem_->h}) {
    factors.insert(factors.end(), part->data(), part->data() + part->size());
  }
  for (int j = 0; j < problem_->q.size(); ++j) {
    Raise(largest_term, problem_->q[j]);
    for (SparseMatrix::InnerIterator it(problem_->P, j); it; ++it) {
      factors[it.row()] += it.value() * point[j];
      if (it.row() != j) factors[j] += it.value() * point[it.row()];
      Raise(largest_term, it.value() * point[j]);
    }
  }
  return factors;
}

void ExtendedPoint::Measure() {
  const Eigen::Index n = problem_->q.size();
  const Eigen::Index first_z = n + problem_->b.size();
  double gradient = 0;
  Extended sums = GapFactors(values_, gradient);
  long double gap = 0;
  double gap_terms = 0;
  for (int i = 0; i < scaled_.size(); ++i) {
    gap += sums[i] * values_[i];
    gap_terms += std::abs(static_cast<double>(sums[i] * values_[i]));
    if (i >= n) sums[i] = -sums[i];
  }
  Largest terms = {.dual = gradient};
  const long double* x = values_.data();
  AddProducts(problem_->A, x, x + n, sums.data() + n, sums.data(), terms);
  AddProducts(problem_->G, x, x + first_z, sums.data() + first_z, sums.data(), terms);

  Largest errors;
  long double primal_part = 0;
  for (int i = 0; i < scaled_.size(); ++i) {
    scaled_[i] = static_cast<double>(values_[i]) * units_[i] / objective_unit_;
    residuals_[i] = static_cast<double>(sums[i]) / units_[i];
    if (i < n) {
      Raise(errors.dual, sums[i]);
    } else if (i < first_z || sums[i] > 0 || values_[i] > 0) {
      Raise(errors.primal, sums[i]);
      primal_part += sums[i] * values_[i];
    }
  }
  // A NaN reaches the gap, and std::max keeps one that comes first.
  quality_ = {.error = std::max({std::abs(static_cast<double>(gap)), errors.dual, errors.primal}),
              .rounding = kRounding * std::max({gap_terms, terms.dual, terms.primal}),
              .dual_exact = errors.dual <= kExact * terms.dual,
              .primal_exact = errors.primal <= kExact * terms.primal &&
                              std::abs(primal_part) <= kExact * gap_terms,
              .bloated = terms.dual > kBloat * gradient};
  // A gap that the primal residual does not explain is the dual one's.
  if (quality_.primal_exact && quality_.error > quality_.rounding) quality_.dual_exact = false;
}

void ExtendedPoint::Move(const Vector& step, const WorkingSet& working) {
  const Eigen::Index first_z = step.size() - working.size();
  for (int i = 0; i < step.size(); ++i) {
    values_[i] += step[i] * objective_unit_ / units_[i];
    if (i >= first_z && (!working[i - first_z] || values_[i] < 0)) values_[i] = 0;
  }
  Measure();
}

void ExtendedPoint::ForgetMultipliers() {
  std::fill(values_.begin() + problem_->q.size(), values_.end(), 0);
  Measure();
  dual_size_ = TypicalEntry(residuals_.head(problem_->q.size()));
}

// Rounding to nearest leaves a gap of about the objective's last digit. Rounding a few entries the
// other way, those that matter most first, takes it away.
void ExtendedPoint::CancelGap(Vector& rounded, const std::vector<bool>& pinned) const {
  const Extended point(rounded.data(), rounded.data() + rounded.size());
  double unused = 0;
  const Extended factors = GapFactors(point, unused);
  const auto other_way = [&](int i) {
    return std::nextafter(rounded[i], values_[i] > point[i] ? HUGE_VAL : -HUGE_VAL);
  };
  long double gap = 0;
  std::vector<std::pair<double, int>> effects;
  for (int i = 0; i < rounded.size(); ++i) {
    gap += factors[i] * point[i];
    const bool is_x = i < problem_->q.size();
    if (values_[i] == point[i] || (is_x && pinned[i])) continue;
    const double change = other_way(i) - rounded[i];
    if (std::abs(values_[i] - point[i]) < kMeantAsDouble * std::abs(change)) continue;
    const auto slope = static_cast<double>(is_x ? 2 * factors[i] - problem_->q[i] : factors[i]);
    if (slope != 0) effects.emplace_back(slope * change, i);
  }
  std::ranges::sort(effects, std::greater(), [](const auto& e) { return std::abs(e.first); });
  for (const auto& [effect, i] : effects) {
    if (std::abs(gap + effect) >= std::abs(gap)) continue;
    gap += effect;
    rounded[i] = other_way(i);
  }
}

PolishedPoint ExtendedPoint::Round() const {
  const Problem& problem = *problem_;
  // A row may have neither slack nor multiplier.
  const auto slacks = -violations().array();
  const WorkingSet active =
      z().array() > 0 || (slacks <= kNoSlack * primal_size_ &&
                          slacks * units_.tail(problem.h.size()).array() <= quality_.rounding);
  Vector rounded(scaled_.size());
  for (int i = 0; i < rounded.size(); ++i) rounded[i] = static_cast<double>(values_[i]);

  const std::vector<int> entries = NonzerosOfRows(problem.G, problem.G.rows());
  std::vector<bool> pinned(problem.q.size());
  for (int j = 0; j < problem.G.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(problem.G, j); it; ++it) {
      if (!active[it.row()] || entries[it.row()] != 1 || it.value() == 0) continue;
      // Adding zero turns -0 into 0.
      rounded[j] = problem.h[it.row()] / it.value() + 0.0;
      pinned[j] = true;
    }
  }
  CancelGap(rounded, pinned);

  PolishedPoint polished;
  Point& point = polished.point;
  point.x = rounded.head(problem.q.size());
  point.y = rounded.segment(problem.q.size(), problem.b.size());
  point.z = rounded.tail(problem.h.size());
  point.s = problem.G * point.x;
  for (int i = 0; i < active.size(); ++i) {
    point.s[i] = active[i] ? 0 : std::max(0.0, problem.h[i] - point.s[i]);
    if (active[i]) polished.active_rows.push_back(i);
  }
  return polished;
}

}  // namespace conewire::internal
