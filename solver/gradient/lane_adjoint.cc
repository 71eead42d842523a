#include "solver/gradient/lane_adjoint.h"

#include <random>
#include <utility>

#include "solver/batch/lanes/lane_algebra.h"
#include "solver/gradient/preconditioner.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::internal {
namespace {

using lean::Layout;

// On the diagonal of an inactive row, it leaves the row no part in the factor.
constexpr double kCompliantRow = 1e60;
// A solve and two refinements. Together they must cut a random residual to the second number, which
// then holds for any other.
constexpr int kLaneSteps = 3;
constexpr double kLaneTolerance = 1e-8;
// After the Newton step, a multiplier or a slack must exceed this share of the whole point.
constexpr double kClearShare = 1e-7;

// Where the adjoint's arrays lie, in the place of the method's.
struct AdjointLayout {
  explicit AdjointLayout(const Layout& at)
      : point(at.start(Layout::kPoint)),
        rhs(at.start(Layout::kSlackStep)),
        solution(at.start(Layout::kReciprocals)) {}

  int64_t point;
  int64_t rhs;
  int64_t solution;
  // Zero where the solution stands. It takes the place of the gauge.
  int64_t doubt = 0;
};

template <typename V>
class LanewiseAdjoint {
 public:
  CONEWIRE_INLINE explicit LanewiseAdjoint(LaneProblems& problems)
      : system_(problems.system),
        at_(system_.layout),
        own_(at_),
        algebra_(system_, reinterpret_cast<V*>(problems.values.data()),
                 Preconditioner::kRegularization),
        memory_(reinterpret_cast<V*>(problems.memory.data())) {
    lean::Iteration(algebra_, at_, memory_).Equilibrate();
  }

  CONEWIRE_INLINE void Solve() {
    const V* units = memory_ + at_.start(Layout::kUnits);
    V* point = memory_ + own_.point;
    V* rhs = memory_ + own_.rhs;
    V* solution = memory_ + own_.solution;
    for (int i = 0; i < system_.size(); ++i) point[i] /= units[i];
    FactorActiveRows(point);
    V doubt = ConfirmActiveRows(point);

    // The point's place is now free.
    std::minstd_rand random;
    for (int i = 0; i < system_.size(); ++i)
      point[i] = lean::Fill<V>(static_cast<double>(random()) / std::minstd_rand::max() - 0.5);
    SolveFromZero(point, solution);
    const V* residuals = Measure(point, solution);
    for (int i = 0; i < system_.size(); ++i)
      doubt += Unless(lean::Abs(Masked(i, residuals[i])) < lean::Fill<V>(kLaneTolerance));

    for (int i = 0; i < system_.size(); ++i) rhs[i] *= units[i];
    SolveFromZero(rhs, solution);
    for (int i = 0; i < system_.size(); ++i) solution[i] *= units[i];
    memory_[own_.doubt] = doubt;
  }

 private:
  // 1 in the lanes where a comparison fails, as it does for NaN.
  template <typename Comparison>
  CONEWIRE_INLINE static V Unless(const Comparison& holds) {
    return holds ? V{} : lean::Fill<V>(1);
  }
  // Positive in a row that is inactive.
  CONEWIRE_INLINE V* inactive() const { return memory_ + at_.start(Layout::kSlacks); }
  CONEWIRE_INLINE V Masked(int label, const V& value) const {
    return inactive()[label] > V{} ? V{} : value;
  }

  // rhs - K u, in every row.
  CONEWIRE_INLINE V* Measure(const V* rhs, const V* u) const {
    V* residuals = memory_ + at_.start(Layout::kResiduals);
    algebra_.Multiply(u, residuals);
    for (int i = 0; i < system_.size(); ++i) residuals[i] = rhs[i] - residuals[i];
    return residuals;
  }

  // u += the factor's answer to the residuals, which are overwritten.
  CONEWIRE_INLINE void Correct(V* residuals, V* u) const {
    for (int i = 0; i < system_.size(); ++i) residuals[i] = Masked(i, residuals[i]);
    algebra_.Solve(memory_ + at_.start(Layout::kDiagonal), residuals);
    for (int i = 0; i < system_.size(); ++i) u[i] = Masked(i, u[i] + residuals[i]);
  }

  CONEWIRE_INLINE void SolveFromZero(const V* rhs, V* u) const {
    V* residuals = memory_ + at_.start(Layout::kResiduals);
    for (int i = 0; i < system_.size(); ++i) {
      residuals[i] = rhs[i];
      u[i] = V{};
    }
    Correct(residuals, u);
    for (int step = 1; step < kLaneSteps; ++step) Correct(Measure(rhs, u), u);
  }

  CONEWIRE_INLINE void FactorActiveRows(const V* point) const {
    constexpr double kSmall = Preconditioner::kRegularization;
    const V* slacks = Measure(memory_ + at_.start(Layout::kSides), point);
    V* diagonal = memory_ + at_.start(Layout::kDiagonal);
    for (int i = 0; i < system_.size(); ++i) {
      inactive()[i] = i < at_.first_inequality ? V{} : Unless(point[i] > slacks[i]);
      diagonal[i] = i < at_.variables ? algebra_.Curvature(i) + kSmall
                                      : -kSmall - kCompliantRow * inactive()[i];
    }
    algebra_.Factor(diagonal, memory_ + at_.start(Layout::kStep));
  }

  // Moves the point to the optimum that those rows imply. Zero if that is one beyond doubt.
  CONEWIRE_INLINE V ConfirmActiveRows(V* point) const {
    const V* sides = memory_ + at_.start(Layout::kSides);
    for (int i = 0; i < system_.size(); ++i) point[i] = Masked(i, point[i]);
    for (int step = 0; step < kLaneSteps; ++step) Correct(Measure(sides, point), point);
    V size = {};
    for (int i = 0; i < system_.size(); ++i) size = lean::Max(size, lean::Abs(point[i]));
    const V* slacks = Measure(sides, point);
    V doubt = {};
    for (int i = at_.first_inequality; i < system_.size(); ++i)
      doubt += Unless((inactive()[i] > V{} ? slacks[i] : point[i]) > kClearShare * (1 + size));
    return doubt;
  }

  const LaneSystem& system_;
  const Layout at_;
  const AdjointLayout own_;
  lean::LaneAlgebra<V> algebra_;
  V* const memory_;
};

CONEWIRE_AVX512
void SolveWideLanes(LaneProblems& problems) {
  LanewiseAdjoint<linalg::WideLanes>(problems).Solve();
}

CONEWIRE_MULTIVERSION
void SolveNarrowLanes(LaneProblems& problems) { LanewiseAdjoint<linalg::Lanes>(problems).Solve(); }

// Calls visit(part, first label, length) for x, y and z.
template <typename Visit>
void ForEachLabelledPart(const LaneSystem& system, Visit visit) {
  visit(&Point::x, 0, system.layout.variables);
  visit(&Point::y, system.layout.variables,
        system.layout.first_inequality - system.layout.variables);
  visit(&Point::z, system.layout.first_inequality, system.size() - system.layout.first_inequality);
}

using LaneEntries = Eigen::Map<Vector, 0, Eigen::InnerStride<>>;

LaneEntries EntriesOfLane(const LaneProblems& problems, int lane, int64_t first, int length) {
  const int width = problems.width;
  return {problems.memory.data() + first * width + lane, length, Eigen::InnerStride<>(width)};
}

}  // namespace

void LaneAdjoint::Load(int lane, const Problem& problem, const Point& optimum, const Point& rhs) {
  problems_.Load(lane, problem);
  const AdjointLayout at(problems_.system.layout);
  ForEachLabelledPart(problems_.system, [&](Vector Point::* part, int label, int length) {
    for (const auto& [point, array] : {std::pair{&optimum, at.point}, {&rhs, at.rhs}}) {
      LaneEntries entries = EntriesOfLane(problems_, lane, array + label, length);
      (point->*part).size() > 0 ? entries = point->*part : entries.setZero();
    }
  });
}

void LaneAdjoint::Solve() {
  const linalg::FlushSubnormals flush;
  (LaneProblems::AreWide() ? SolveWideLanes : SolveNarrowLanes)(problems_);
}

std::optional<Point> LaneAdjoint::solution(int lane) const {
  const AdjointLayout at(problems_.system.layout);
  if (EntriesOfLane(problems_, lane, at.doubt, 1)[0] != 0) return std::nullopt;
  Point point;
  ForEachLabelledPart(problems_.system, [&](Vector Point::* part, int label, int length) {
    point.*part = EntriesOfLane(problems_, lane, at.solution + label, length);
  });
  point.s.setZero(point.z.size());
  return point;
}

}  // namespace conewire::internal
