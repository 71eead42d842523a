#ifndef CONEWIRE_SOLVER_LEAN_ITERATION_H_
#define CONEWIRE_SOLVER_LEAN_ITERATION_H_

#include <algorithm>

#include "solver/lean/layout.h"
#include "solver/lean/numbers.h"

// Path following with Mehrotra's corrector for LPs and QPs, with no presolve, refinement or
// certificates. It never branches on a value, so it runs as well on several problems at once.
//
// With u = (x, y, z), the sides c = (-q, b, h) and K = [P A' G'; A 0 0; G 0 0], an optimum has
// K u + (0, 0, s) = c and s z = 0. A step towards s z = t solves
//
//   (K + diag(d, -d, -d - s / z)) du = c - K u - (0, 0, t / z),   ds = t / z - s - (s / z) dz
//
// where the regularization d changes the steps, but not the point that they lead to.
namespace conewire::internal::lean {

// About the root of the rounding error. With less, an entry that is divided by it swamps the
// pivots.
inline constexpr double kRegularization = 1e-8;
// Each takes the square root of what imbalance is left.
inline constexpr int kEquilibrationPasses = 3;
// A step stops short of the boundary by the share of the gap that the predictor leaves, within
// these.
inline constexpr double kLeastMargin = 1e-4;
inline constexpr double kLargestMargin = 1e-2;
// Mehrotra's start moves s and z by this multiple of their worst violations, so as to end inside.
inline constexpr double kStartingShift = 1.5;
// Keeps quotients finite where a sum vanishes, as without inequalities.
inline constexpr double kAlmostZero = 1e-100;

// The System holds K, and has
//
//   Number                     a double, or a vector of them
//   Curvature(j)               K's diagonal entry for a variable
//   Multiply(u, out)           out = K u
//   RowSizes(sizes)            the largest magnitude in each row
//   Scale(factors)             K = diag(factors) K diag(factors)
//   Factor(diagonal, scratch)  factors K with this diagonal, and may change that
//   Solve(diagonal, u)         solves in place, with the diagonal as Factor left it
template <typename System>
class Iteration {
 public:
  using V = typename System::Number;

  // The memory has the sides at first, and keeps all that lasts from one call to the next.
  CONEWIRE_INLINE Iteration(System& system, const Layout& layout, V* memory)
      : system_(system),
        n_(layout.variables),
        first_(layout.first_inequality),
        end_(layout.labels),
        is_linear_(layout.is_linear),
        gauge_(*reinterpret_cast<GaugeOf<V>*>(memory)),
        c_(memory + layout.start(Layout::kSides)),
        units_(memory + layout.start(Layout::kUnits)),
        u_(memory + layout.start(Layout::kPoint)),
        s_(memory + layout.start(Layout::kSlacks)),
        residuals_(memory + layout.start(Layout::kResiduals)),
        diagonal_(memory + layout.start(Layout::kDiagonal)),
        du_(memory + layout.start(Layout::kStep)),
        ds_(memory + layout.start(Layout::kSlackStep)),
        over_z_(memory + layout.start(Layout::kReciprocals)) {}

  // Mehrotra's least-squares point, moved inside.
  CONEWIRE_INLINE void Start() {
    Equilibrate();
    for (int i = first_; i < end_; ++i) s_[i] = over_z_[i] = Fill<V>(1);
    FactorNewtonMatrix();
    for (int i = 0; i < end_; ++i) u_[i] = c_[i];
    system_.Solve(diagonal_, u_);
    V shift_s = {};
    V shift_z = {};
    for (int i = first_; i < end_; ++i) {
      s_[i] = -u_[i];
      shift_s = Max(shift_s, -kStartingShift * s_[i]);
      shift_z = Max(shift_z, -kStartingShift * u_[i]);
    }
    V products = {};
    V sum_s = Fill<V>(kAlmostZero);
    V sum_z = sum_s;
    for (int i = first_; i < end_; ++i) {
      products += (s_[i] + shift_s) * (u_[i] + shift_z);
      sum_s += s_[i] + shift_s;
      sum_z += u_[i] + shift_z;
    }
    // The products vanish only if the point meets every row exactly, and then any shift will do.
    const V one = Fill<V>(1);
    shift_s += products > V{} ? products / (2 * sum_z) : one;
    shift_z += products > V{} ? products / (2 * sum_s) : one;
    for (int i = first_; i < end_; ++i) {
      s_[i] += shift_s;
      u_[i] += shift_z;
    }
    Measure(V{});
  }

  CONEWIRE_INLINE void Step() {
    V gap = Fill<V>(kAlmostZero);
    for (int i = first_; i < end_; ++i) {
      over_z_[i] = 1 / u_[i];
      gap += s_[i] * u_[i];
      ds_[i] = V{};
    }
    FactorNewtonMatrix();
    const Lengths predicted = FindDirection(Fill<V>(1));
    V gap_left = {};
    for (int i = first_; i < end_; ++i)
      gap_left += (s_[i] + predicted.primal * ds_[i]) * (u_[i] + predicted.dual * du_[i]);
    const V share = Min(Max(gap_left / gap, V{}), Fill<V>(1));
    const V target = share * share * share * gap / Inequalities();
    for (int i = first_; i < end_; ++i) ds_[i] = (target - ds_[i] * du_[i]) * over_z_[i];
    const V margin = Min(Max(share, Fill<V>(kLeastMargin)), Fill<V>(kLargestMargin));
    const Lengths lengths = FindDirection(1 - margin);
    for (int i = 0; i < n_; ++i) u_[i] += lengths.primal * du_[i];
    for (int i = n_; i < end_; ++i) u_[i] += lengths.dual * du_[i];
    for (int i = first_; i < end_; ++i) s_[i] += lengths.primal * ds_[i];
    Measure(Min(lengths.primal, lengths.dual));
  }

  // Ruiz's method. The last pass also brings the costs to about 1.
  CONEWIRE_INLINE void Equilibrate() {
    V* factors = du_;
    const V one = Fill<V>(1);
    for (int i = 0; i < end_; ++i) units_[i] = one;
    for (int pass = 1; pass <= kEquilibrationPasses; ++pass) {
      system_.RowSizes(factors);
      for (int i = 0; i < end_; ++i) factors[i] = 1 / Sqrt(factors[i] > V{} ? factors[i] : one);
      if (pass == kEquilibrationPasses) {
        V cost = {};
        for (int i = 0; i < n_; ++i)
          cost = Max(cost, Max(Abs(c_[i]), system_.Curvature(i) * factors[i]) * factors[i]);
        const V root = Sqrt(cost > V{} ? cost : one);
        const V over_root = 1 / root;
        for (int i = 0; i < end_; ++i) factors[i] *= i < n_ ? over_root : root;
      }
      system_.Scale(factors);
      for (int i = 0; i < end_; ++i) {
        c_[i] *= factors[i];
        units_[i] *= factors[i];
      }
    }
  }

 private:
  struct Lengths {
    V primal;
    V dual;
  };

  CONEWIRE_INLINE double Inequalities() const { return std::max(1, end_ - first_); }

  CONEWIRE_INLINE void FactorNewtonMatrix() {
    for (int i = 0; i < n_; ++i) diagonal_[i] = system_.Curvature(i) + kRegularization;
    for (int i = n_; i < first_; ++i) diagonal_[i] = Fill<V>(-kRegularization);
    for (int i = first_; i < end_; ++i) diagonal_[i] = -kRegularization - s_[i] * over_z_[i];
    system_.Factor(diagonal_, du_);
  }

  // Takes t / z in the slacks' step. The lengths go this share of the way to the boundary.
  CONEWIRE_INLINE Lengths FindDirection(const V& share) {
    for (int i = 0; i < first_; ++i) du_[i] = residuals_[i];
    for (int i = first_; i < end_; ++i) du_[i] = residuals_[i] - ds_[i];
    system_.Solve(diagonal_, du_);
    V fall_s = share;
    V fall_z = share;
    for (int i = first_; i < end_; ++i) {
      const V relative = du_[i] * over_z_[i];
      ds_[i] -= s_[i] + s_[i] * relative;
      fall_s = Max(fall_s, -ds_[i] / s_[i]);
      fall_z = Max(fall_z, -relative);
    }
    // With a quadratic objective, unequal steps would spoil the dual residual.
    if (!is_linear_) fall_s = fall_z = Max(fall_s, fall_z);
    return {share / fall_s, share / fall_z};
  }

  // Leaves c - K u in the residuals.
  CONEWIRE_INLINE void Measure(const V& step) {
    V* product = residuals_;
    system_.Multiply(u_, product);
    V size = {};
    V dual_terms = {};
    V curvature = {};
    V cost = {};
    for (int i = 0; i < n_; ++i) {
      size = Max(size, Abs(u_[i]));
      dual_terms = Max(dual_terms, Abs(c_[i]));
      curvature += u_[i] * product[i];
      cost -= u_[i] * c_[i];
    }
    V primal_terms = size;
    V prices = {};
    for (int i = n_; i < end_; ++i) {
      primal_terms = Max(primal_terms, Abs(product[i]));
      dual_terms = Max(dual_terms, Abs(u_[i]));
      curvature -= u_[i] * product[i];
      prices += u_[i] * c_[i];
    }
    for (int i = 0; i < end_; ++i) residuals_[i] = c_[i] - product[i];
    V dual = {};
    V primal = {};
    V slackness = {};
    for (int i = 0; i < n_; ++i) dual = Max(dual, Abs(residuals_[i]) / (units_[i] + dual_terms));
    for (int i = n_; i < end_; ++i) {
      const V slack = i < first_ ? V{} : s_[i];
      primal = Max(primal, Abs(residuals_[i] - slack) / (units_[i] + primal_terms + slack));
      slackness += slack * u_[i];
    }
    gauge_ = {.primal = primal,
              .dual = dual,
              .gap = Max(slackness, Abs(curvature + cost + prices)),
              .primal_objective = curvature / 2 + cost,
              .dual_objective = -curvature / 2 - prices,
              .mu = slackness / Inequalities(),
              .size = size,
              .step = step};
  }

  System& system_;
  const int n_;
  // The labels of z.
  const int first_;
  const int end_;
  const bool is_linear_;
  GaugeOf<V>& gauge_;
  V* const c_;
  V* const units_;
  V* const u_;
  V* const s_;
  V* const residuals_;
  V* const diagonal_;
  V* const du_;
  V* const ds_;
  V* const over_z_;
};

}  // namespace conewire::internal::lean

#endif  // CONEWIRE_SOLVER_LEAN_ITERATION_H_
