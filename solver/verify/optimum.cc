#include "solver/verify/optimum.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/model/products.h"
#include "solver/verify/gap.h"

namespace conewire::internal {
namespace {

using Place = Violation::Place;

// Terms excuse their share of the tolerance up to this many times the row's largest coefficient.
// Two times near 1.7e9 that must be 30 apart have terms of which 1e-8 is 34.
constexpr double kOrdinaryReach = 100;
constexpr double kOrdinaryDualReach = 1e4;
// Beyond that they excuse only this share of themselves, about 900 units in the last place.
constexpr double kRoundingShare = 2e-13;

// What a sum of a few terms, each rounded a few times, is uncertain by.
constexpr double kSumRoundingShare = 4e-15;

// A product with a matrix, and the sum of the magnitudes of each entry's terms.
struct Sums {
  explicit Sums(Eigen::Index size) : net(Vector::Zero(size)), terms(Vector::Zero(size)) {}

  void Add(Eigen::Index k, double term) {
    net[k] += term;
    terms[k] += std::abs(term);
  }

  Vector net;
  Vector terms;
};

// The left-hand sides of the equations at a point.
struct LeftSides {
  LeftSides(const Problem& problem, const Point& point)
      : ax(problem.b.size()), gx(problem.h.size()), gradient(problem.q.size()) {
    const SparseMatrix& P = problem.P;
    for (int j = 0; j < P.cols(); ++j) {
      for (SparseMatrix::InnerIterator it(P, j); it; ++it) {
        gradient.Add(it.row(), it.value() * point.x[j]);
        if (it.row() != j) gradient.Add(j, it.value() * point.x[it.row()]);
      }
    }
    quadratic = Dot(point.x, gradient.net) / 2;
    largest_dual_part =
        std::max(gradient.net.lpNorm<Eigen::Infinity>(), problem.q.lpNorm<Eigen::Infinity>());
    for (int j = 0; j < problem.q.size(); ++j) gradient.Add(j, problem.q[j]);
    AddBoth(problem.A, point.x, point.y, ax);
    AddBoth(problem.G, point.x, point.z, gx);
  }

  void AddBoth(const SparseMatrix& matrix, const Vector& x, const Vector& multipliers, Sums& rows) {
    for (int j = 0; j < matrix.cols(); ++j) {
      double sum = 0;
      double terms = 0;
      for (SparseMatrix::InnerIterator it(matrix, j); it; ++it) {
        rows.Add(it.row(), it.value() * x[j]);
        sum += it.value() * multipliers[it.row()];
        terms += std::abs(it.value() * multipliers[it.row()]);
      }
      gradient.net[j] += sum;
      gradient.terms[j] += terms;
      largest_dual_part = std::max(largest_dual_part, std::abs(sum));
    }
  }

  Sums ax;
  Sums gx;
  // Px + q + G'z + A'y.
  Sums gradient;
  // x'Px / 2.
  double quadratic = 0;
  // The largest entry of any of the gradient's four parts.
  double largest_dual_part = 0;
};

// The worst of the residuals of some rows or columns, each over its own scale.
class ResidualMeter {
 public:
  ResidualMeter(const Settings& settings, double reach)
      : reach_(reach),
        tolerance_(std::min(settings.feasibility_tolerance, Settings().feasibility_tolerance)) {}

  // A line's scale is at most that of the whole problem, in which terms that cancel do not count.
  struct Line {
    double terms;
    double floor;
    double coefficient;
    double whole;
  };

  void Consider(Place place, int index, double amount, const Line& line) {
    const double per_share = line.terms / tolerance_;
    const double own =
        std::min(line.floor + line.terms,
                 std::max({line.floor, reach_ * line.coefficient, kRoundingShare * per_share}));
    worst_.Consider(place, index, amount,
                    std::min(own, std::max(line.whole, kSumRoundingShare * per_share)));
    largest_ = std::max(largest_, amount + kSumRoundingShare * line.terms);
    if (amount > share_of_whole_ * line.whole) share_of_whole_ = amount / line.whole;
  }

  // How far the entries u are from a cone, where each may move by a share of its own room. In a
  // second-order cone all have the same, and the first test says it all.
  void ConsiderCone(Place place, const ConeBlock& block, const double* u, RoomOf room,
                    const Line& line, linalg::Executor& executor) {
    const Side side = place == Place::kConeRow ? Side::kPrimal : Side::kDual;
    const bool has_rooms = block.kind != ConeBlock::Kind::kSecondOrder;
    const double share = has_rooms ? RelativeViolation(block, u, room, side, executor) : 0;
    const double outside = has_rooms && share == 0 ? 0 : BlockViolation(block, u, side, executor);
    Consider(place, block.begin, outside, line);
    worst_.ConsiderShare(place, block.begin, outside, share);
  }

  // With what rounding may hide.
  double largest() const { return largest_; }
  const WorstViolation& worst() const { return worst_; }
  // Above the worst share only where a residual passes as the rounding of huge terms.
  double share_of_whole() const { return share_of_whole_; }

 private:
  double reach_;
  double tolerance_;
  WorstViolation worst_;
  double share_of_whole_ = 0;
  double largest_ = 0;
};

ResidualMeter MeasurePrimal(const Problem& problem, const std::vector<ConeBlock>& blocks,
                            const Floors& floors, const Point& point, const LeftSides& sides,
                            const Settings& settings, linalg::Executor& executor) {
  ResidualMeter meter(settings, kOrdinaryReach);
  const double shrinkage = floors.ShrinkageAt(point.x);
  const double activity =
      1 + std::max(sides.ax.net.lpNorm<Eigen::Infinity>(), sides.gx.net.lpNorm<Eigen::Infinity>());
  for (int i = 0; i < problem.b.size(); ++i) {
    const double side = std::abs(problem.b[i]);
    meter.Consider(Place::kEquality, i, std::abs(sides.ax.net[i] - problem.b[i]),
                   {sides.ax.terms[i] + side, shrinkage * floors.equalities[i],
                    floors.equality_coefficients[i], activity + side});
  }
  const auto measure_rows = [&](int begin, int end) {
    const int slot = floors.slot(begin);
    ResidualMeter::Line cone = {0, shrinkage * floors.rows[slot], floors.row_coefficients[slot],
                                activity};
    for (int i = begin; i < end; ++i)
      cone.terms = std::max(cone.terms, sides.gx.terms[i] + std::abs(problem.h[i]));
    for (int i = begin; i < end; ++i) {
      meter.Consider(Place::kConeRow, begin, std::abs(sides.gx.net[i] + point.s[i] - problem.h[i]),
                     {cone.terms, cone.floor, cone.coefficient, activity + std::abs(problem.h[i])});
    }
    return cone;
  };
  for (int i = 0; i < problem.dims.nonnegative; ++i) {
    const ResidualMeter::Line row = measure_rows(i, i + 1);
    if (point.s[i] < 0) meter.Consider(Place::kConeRow, i, -point.s[i], row);
  }
  for (const ConeBlock& block : blocks) {
    const ResidualMeter::Line cone = measure_rows(block.begin, block.begin + block.size);
    const auto room = [&](int k) {
      return sides.gx.terms[block.begin + k] + std::abs(problem.h[block.begin + k]) + cone.floor;
    };
    meter.ConsiderCone(Place::kConeRow, block, &point.s[block.begin], room, cone, executor);
  }
  return meter;
}

ResidualMeter MeasureDual(const Problem& problem, const std::vector<ConeBlock>& blocks,
                          const Floors& floors, const Point& point, const LeftSides& sides,
                          const Settings& settings, linalg::Executor& executor) {
  ResidualMeter meter(settings, kOrdinaryDualReach);
  for (int j = 0; j < problem.q.size(); ++j) {
    meter.Consider(Place::kVariable, j, std::abs(sides.gradient.net[j]),
                   {sides.gradient.terms[j], floors.columns[j],
                    std::max(1.0, floors.column_coefficients[j]), 1 + sides.largest_dual_part});
  }
  const auto line_of = [&](int begin, int size) {
    const double largest = point.z.segment(begin, size).lpNorm<Eigen::Infinity>();
    return ResidualMeter::Line{largest, floors.multipliers[floors.slot(begin)], 1, 1 + largest};
  };
  for (int i = 0; i < problem.dims.nonnegative; ++i) {
    if (point.z[i] < 0) meter.Consider(Place::kMultiplier, i, -point.z[i], line_of(i, 1));
  }
  for (const ConeBlock& block : blocks) {
    const ResidualMeter::Line cone = line_of(block.begin, block.size);
    const auto room = [&](int k) { return std::abs(point.z[block.begin + k]) + cone.floor; };
    meter.ConsiderCone(Place::kMultiplier, block, &point.z[block.begin], room, cone, executor);
  }
  return meter;
}

}  // namespace

Accuracy MeasureOptimum(const Problem& problem, const std::vector<ConeBlock>& blocks,
                        const Floors& floors, const Point& point, const Settings& settings,
                        linalg::Executor& executor) {
  LeftSides sides(problem, point);
  const ResidualMeter primal_meter =
      MeasurePrimal(problem, blocks, floors, point, sides, settings, executor);
  // The test of a large block's z needs the memory.
  sides.gx = Sums(0);
  const ResidualMeter dual_meter =
      MeasureDual(problem, blocks, floors, point, sides, settings, executor);
  const WorstViolation& rows = primal_meter.worst();
  const WorstViolation& columns = dual_meter.worst();
  const double primal = sides.quadratic + Dot(problem.q, point.x);
  const double dual = -sides.quadratic - Dot(problem.h, point.z) - Dot(problem.b, point.y);
  // In a cone, s'z is what is left of products that cancel.
  const double slackness =
      Dot(point.s, point.z) - kSumRoundingShare * point.s.cwiseProduct(point.z).lpNorm<1>();
  const double gap = std::max(std::abs(primal - dual), slackness);

  Accuracy accuracy;
  accuracy.residuals = {.primal = rows.share(), .dual = columns.share(), .gap = gap};
  accuracy.primal_beside_whole = primal_meter.share_of_whole();
  accuracy.dual_beside_whole = dual_meter.share_of_whole();
  accuracy.largest_primal_miss = primal_meter.largest();
  accuracy.largest_dual_miss = dual_meter.largest();
  accuracy.primal_length = point.x.lpNorm<1>();
  accuracy.dual_length = point.y.lpNorm<1>() + point.z.lpNorm<1>();
  accuracy.worst_violation = (rows.share() >= columns.share() ? rows : columns).violation();
  accuracy.primal_objective = primal + problem.objective_offset;
  accuracy.dual_objective = dual + problem.objective_offset;
  if (!std::isfinite(primal - dual)) {
    accuracy.residuals.gap = std::numeric_limits<double>::infinity();
    return accuracy;
  }
  const double size = ObjectiveSize(primal, dual, problem.objective_offset);
  const double terms = floors.ShrinkageAt(point.x) * floors.objective + std::abs(sides.quadratic) +
                       problem.q.cwiseProduct(point.x).lpNorm<1>();
  accuracy.gap_unit = std::max(std::min(1.0, terms), size);
  accuracy.residuals.relative_gap = gap / accuracy.gap_unit;
  accuracy.allowed_gap = AllowedGap(settings, size, terms);
  accuracy.error =
      std::max(std::max(rows.share(), columns.share()) / settings.feasibility_tolerance,
               gap / accuracy.allowed_gap);
  accuracy.doubt =
      std::max(accuracy.error, std::max(accuracy.primal_beside_whole, accuracy.dual_beside_whole) /
                                   settings.feasibility_tolerance);
  return accuracy;
}

}  // namespace conewire::internal
