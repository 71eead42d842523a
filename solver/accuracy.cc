#include "solver/accuracy.h"

#include "solver/cones/cone_set.h"
#include "solver/kkt/products.h"

namespace conewire {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <typename... Vectors>
double Largest(const Vectors&... vectors) {
  return std::max({vectors.template lpNorm<Eigen::Infinity>()...});
}

Eigen::Map<const Vector> Values(const SparseMatrix& matrix) {
  return {matrix.valuePtr(), matrix.nonZeros()};
}

struct Products {
  Products(const Problem& problem, const Point& point)
      : px(Vector::Zero(point.x.size())),
        gx(Vector::Zero(point.z.size())),
        ax(Vector::Zero(point.y.size())),
        gz(px),
        ay(px) {
    AddSymmetricProduct(problem.P, point.x, px);
    AddBothProducts(problem.G, point.x, point.z, gx, gz);
    AddBothProducts(problem.A, point.x, point.y, ax, ay);
  }

  bool Finite() const {
    return px.allFinite() && gx.allFinite() && ax.allFinite() && gz.allFinite() && ay.allFinite();
  }

  Vector px;
  Vector gx;
  Vector ax;
  Vector gz;
  Vector ay;
};

Accuracy MeasureOptimum(const Problem& problem, const Point& point, const Products& products,
                        const Settings& settings, linalg::Executor& executor) {
  const auto& [px, gx, ax, gz, ay] = products;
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
      Largest(px + problem.q + gz + ay) / (1 + Largest(px, problem.q, gz, ay)),
      ConeViolation(problem.dims, point.z, Side::kDual, executor) / (1 + Largest(point.z)));

  const double quadratic = Dot(point.x, px) / 2;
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
  const Products products(problem, point);
  Accuracy accuracy;
  if (!(point.x.allFinite() && point.s.allFinite() && point.y.allFinite() && point.z.allFinite() &&
        products.Finite())) {
    accuracy.residuals = {kInfinity, kInfinity, kInfinity, kInfinity};
    return accuracy;
  }
  if (claim == Claim::kOptimal) return MeasureOptimum(problem, point, products, settings, executor);

  const double margin = Margin(problem, claim, point);
  const double data_size = Largest(Values(problem.G), Values(problem.A));
  if (claim == Claim::kPrimalInfeasible) {
    accuracy.residuals.dual = RayResidual(
        Largest(products.gz + products.ay),
        ConeViolation(problem.dims, point.z, Side::kDual, executor), margin,
        problem.h.cwiseProduct(point.z).lpNorm<1>() + problem.b.cwiseProduct(point.y).lpNorm<1>(),
        Largest(point.y, point.z), data_size);
  } else {
    accuracy.residuals.primal =
        RayResidual(Largest(products.px, products.ax, products.gx + point.s),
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

}  // namespace conewire
