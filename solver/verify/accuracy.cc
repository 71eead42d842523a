#include "solver/verify/accuracy.h"

#include "solver/cones/cone_set.h"
#include "solver/model/products.h"

namespace conewire::internal {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <typename... Vectors>
double Largest(const Vectors&... vectors) {
  return std::max({vectors.template lpNorm<Eigen::Infinity>()...});
}

Eigen::Map<const Vector> Values(const SparseMatrix& matrix) {
  return {matrix.valuePtr(), matrix.nonZeros()};
}

// The left-hand sides of the equations at a point.
struct Products {
  Products(const Problem& problem, const Point& point, double cost_weight)
      : gx(Vector::Zero(point.z.size())), ax(Vector::Zero(point.y.size())) {
    Vector px = Vector::Zero(point.x.size());
    AddSymmetricProduct(problem.P, point.x, px);
    quadratic = Dot(point.x, px) / 2;
    largest_px = Largest(px);
    // The dual equations are taken one at a time, so that a check takes little memory.
    const auto both_products = [&](const SparseMatrix& M, int j, const Vector& z, Vector& mx) {
      double sum = 0;
      for (SparseMatrix::InnerIterator it(M, j); it; ++it) {
        mx[it.index()] += it.value() * point.x[j];
        sum += it.value() * z[it.index()];
      }
      return sum;
    };
    double poison = 0;
    for (int j = 0; j < px.size(); ++j) {
      const double gz = both_products(problem.G, j, point.z, gx);
      const double ay = both_products(problem.A, j, point.y, ax);
      const double residual = cost_weight * (px[j] + problem.q[j]) + gz + ay;
      largest_dual_term = std::max({largest_dual_term, std::abs(gz), std::abs(ay)});
      dual_residual = std::max(dual_residual, std::abs(residual));
      poison += 0 * residual;
    }
    finite = poison == 0 && gx.allFinite() && ax.allFinite();
  }

  Vector gx;
  Vector ax;
  // x'Px / 2.
  double quadratic = 0;
  double largest_px = 0;
  // Of G'z and A'y.
  double largest_dual_term = 0;
  // The largest entry of cost_weight (Px + q) + G'z + A'y.
  double dual_residual = 0;
  bool finite = false;
};

Accuracy MeasureOptimum(const Problem& problem, const Point& point, const Products& products,
                        const Settings& settings, linalg::Executor& executor) {
  const Vector& gx = products.gx;
  const Vector& ax = products.ax;
  const double activity = 1 + Largest(gx, ax);
  const auto by_row = [&](const auto& residual, const Vector& side) {
    return Largest((residual.array() / (activity + side.array().abs())).matrix());
  };
  Accuracy accuracy;
  Residuals& residuals = accuracy.residuals;
  residuals.primal =
      std::max({by_row(gx + point.s - problem.h, problem.h), by_row(ax - problem.b, problem.b),
                ConeViolation(problem.dims, point.s, Side::kPrimal, executor) / activity});
  residuals.dual = std::max(
      products.dual_residual /
          (1 + std::max({products.largest_px, Largest(problem.q), products.largest_dual_term})),
      ConeViolation(problem.dims, point.z, Side::kDual, executor) / (1 + Largest(point.z)));

  const double quadratic = products.quadratic;
  const double primal = quadratic + Dot(problem.q, point.x);
  const double dual = -quadratic - Dot(problem.h, point.z) - Dot(problem.b, point.y);
  accuracy.primal_objective = primal + problem.objective_offset;
  accuracy.dual_objective = dual + problem.objective_offset;
  residuals.gap = std::max(std::abs(primal - dual), Dot(point.s, point.z));
  if (!std::isfinite(primal - dual)) return accuracy;
  const double size = ObjectiveSize(primal, dual, problem.objective_offset);
  residuals.relative_gap = residuals.gap / std::max(1.0, size);
  accuracy.error =
      std::max(std::max(residuals.primal, residuals.dual) / settings.feasibility_tolerance,
               residuals.gap / AllowedGap(settings, size));
  return accuracy;
}

// A ray's residual and distance from the cone, on the less forgiving of its two scales.
double RayResidual(double residual, double violation, double margin, double margin_terms,
                   double size, double data_size) {
  // A margin that is rounding in its own sum proves nothing.
  constexpr double kRounding = 8 * std::numeric_limits<double>::epsilon();
  if (!(margin > kRounding * margin_terms)) return kInfinity;
  const double worst = std::max(residual, violation);
  return worst == 0 ? 0 : worst / std::min(margin, size * std::max(1.0, data_size));
}

}  // namespace

double Margin(const Problem& problem, Claim claim, const Point& point) {
  return claim == Claim::kDualInfeasible ? -Dot(problem.q, point.x)
                                         : -Dot(problem.h, point.z) - Dot(problem.b, point.y);
}

Accuracy MeasureAccuracy(const Problem& problem, Claim claim, const Point& point,
                         const Settings& settings, linalg::Executor& executor) {
  const Products products(problem, point, claim == Claim::kOptimal ? 1 : 0);
  Accuracy accuracy;
  if (!(point.x.allFinite() && point.s.allFinite() && point.y.allFinite() && point.z.allFinite() &&
        products.finite)) {
    accuracy.residuals = {kInfinity, kInfinity, kInfinity, kInfinity};
    return accuracy;
  }
  if (claim == Claim::kOptimal) return MeasureOptimum(problem, point, products, settings, executor);

  const double margin = Margin(problem, claim, point);
  const double data_size = Largest(Values(problem.G), Values(problem.A));
  if (claim == Claim::kPrimalInfeasible) {
    accuracy.residuals.dual = RayResidual(
        products.dual_residual, ConeViolation(problem.dims, point.z, Side::kDual, executor), margin,
        problem.h.cwiseProduct(point.z).lpNorm<1>() + problem.b.cwiseProduct(point.y).lpNorm<1>(),
        Largest(point.y, point.z), data_size);
  } else {
    accuracy.residuals.primal =
        RayResidual(std::max(products.largest_px, Largest(products.ax, products.gx + point.s)),
                    ConeViolation(problem.dims, point.s, Side::kPrimal, executor), margin,
                    problem.q.cwiseProduct(point.x).lpNorm<1>(), Largest(point.x),
                    std::max(data_size, Largest(Values(problem.P))));
  }
  accuracy.primal_objective = accuracy.dual_objective =
      claim == Claim::kPrimalInfeasible ? kInfinity : -kInfinity;
  accuracy.error =
      std::max(accuracy.residuals.primal, accuracy.residuals.dual) / settings.feasibility_tolerance;
  return accuracy;
}

}  // namespace conewire::internal
