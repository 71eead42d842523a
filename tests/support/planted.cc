#include "tests/support/planted.h"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>

#include "tests/support/cone_points.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

using Matrix = Eigen::MatrixXd;

Dims RandomDims(const Recipe& recipe, Random& random) {
  const auto count = [&](int kind, int least, int most) {
    return (recipe.cones & kind) != 0 ? recipe.size * random.Integer(least, most) : 0;
  };
  Dims dims;
  dims.nonnegative = count(kNonnegative, 6, 24);
  dims.second_order.resize(count(kSecondOrder, 2, 3));
  for (int& size : dims.second_order) size = random.Integer(1, 12);
  dims.rotated.resize(count(kRotated, 2, 3));
  for (int& size : dims.rotated) size = random.Integer(2, 9);
  dims.semidefinite.resize(count(kSemidefinite, 1, 2));
  for (int& order : dims.semidefinite) order = random.Integer(1, 5);
  dims.exponential = count(kExponential, 1, 4);
  dims.power.resize(count(kPower, 1, 4));
  for (double& exponent : dims.power) exponent = random.Uniform(0.1, 0.9);
  return dims;
}

Matrix HalfFilled(int rows, int columns, Random& random) {
  Matrix matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = random.Chance(0.5) ? random.Signed() : 0;
  return matrix;
}

// Rows with up to three small integers, some of them multiples of others, and columns likewise.
Matrix ShortRows(int rows, int columns, Random& random) {
  constexpr std::array kValues = {1.0, 1.0, -1.0, -1.0, 2.0, -3.0};
  const auto value = [&] { return kValues[random.Integer(0, kValues.size() - 1)]; };
  Matrix matrix = Matrix::Zero(rows, columns);
  for (int i = 0; i < rows; ++i) {
    for (int k = random.Integer(1, 3); k > 0; --k) {
      const int j = random.Integer(0, columns - 1);
      matrix(i, j) = value();
    }
    if (!random.Chance(0.15)) continue;
    matrix.row(i) = matrix.row(random.Integer(0, i));
    matrix.row(i) *= value();
  }
  const int copy = random.Integer(0, columns - 1);
  matrix.col(copy) = -matrix.col(random.Integer(0, columns - 1));
  return matrix;
}

// Changes one column, the last of those where v is largest, so that matrix v = target.
void Bend(Matrix& matrix, const Vector& v, const Vector& target, Eigen::Index first_column = 0) {
  Eigen::Index column = v.size() - 1;
  for (Eigen::Index j = column; j >= first_column; --j) {
    if (std::abs(v[j]) > std::abs(v[column])) column = j;
  }
  matrix.col(column).setZero();
  const Vector rest = matrix * v;
  const Vector terms = matrix.cwiseAbs() * v.cwiseAbs();
  for (int i = 0; i < matrix.rows(); ++i) {
    // What is left of a sum that cancels is no coefficient.
    const double missing = target[i] - rest[i];
    if (std::abs(missing) > 1e-14 * terms[i]) matrix(i, column) = missing / v[column];
  }
}

// The data are P = F'F and M = [G; A], with w = (z, y) and slacks that are zero in the rows of A.
// First the matrices are bent to admit the proof, and then the vectors follow from it.
class Planter {
 public:
  explicit Planter(const Recipe& recipe)
      : recipe_(recipe),
        random_(recipe.seed),
        dims_(RandomDims(recipe, random_)),
        m_(static_cast<int>(dims_.Rows())),
        is_matrix_variable_(recipe.shape == Shape::kMatrixVariable && m_ > 2) {
    const int n = is_matrix_variable_ ? m_ : 4 * recipe.size + random_.Integer(m_ / 4, m_);
    const int p = random_.Integer(is_matrix_variable_ || m_ == 0 ? 2 : 0, std::max(n / 2, 2));
    const int rank = recipe.quadratic ? random_.Integer(1, n / 2) : 0;
    const auto fill = recipe.shape == Shape::kReducible ? ShortRows : HalfFilled;
    M_ = fill(m_ + p, n, random_);
    F_ = fill(rank, n, random_);
    if (is_matrix_variable_) M_.topRows(m_) = -Matrix::Identity(n, n);
  }

  Planted Run() {
    if (recipe_.status == SolveStatus::kOptimal) PlantOptimum();
    if (recipe_.status == SolveStatus::kPrimalInfeasible) PlantInfeasibility();
    if (recipe_.status == SolveStatus::kDualInfeasible) PlantRay();
    if (recipe_.shape == Shape::kRankDeficient) AddCombinations();

    const Eigen::Index p = M_.rows() - m_;
    Planted planted;
    Problem& problem = planted.problem;
    problem.P = Matrix((F_.transpose() * F_).triangularView<Eigen::Lower>()).sparseView();
    problem.q = q_;
    problem.G = M_.topRows(m_).sparseView();
    problem.h = sides_.head(m_);
    problem.A = M_.bottomRows(p).sparseView();
    problem.b = sides_.tail(p);
    problem.dims = dims_;
    problem.objective_offset = random_.Signed();
    planted.status = recipe_.status;
    planted.point = {x_, slacks_.head(m_), w_.tail(p), w_.head(m_)};
    planted.objective = (F_ * x_).squaredNorm() / 2 + q_.dot(x_) + problem.objective_offset;
    return planted;
  }

 private:
  bool IsReducible() const { return recipe_.shape == Shape::kReducible; }

  // Integers, zero among them, make ties.
  Vector Values(Eigen::Index size) {
    const Vector v = random_.SignedVector(size);
    return IsReducible() ? Vector(v.array().round()) : v;
  }

  // The pair as slacks and w.
  ConePair Extend(const ConePair& pair) {
    ConePair extended = {Vector::Zero(M_.rows()), Values(M_.rows())};
    extended.s.head(m_) = pair.s;
    extended.z.head(m_) = pair.z;
    if (IsReducible()) {
      for (Vector* v : {&extended.s, &extended.z}) {
        for (double& entry : v->head(dims_.nonnegative)) {
          entry = random_.Chance(0.3) ? 0 : std::ceil(entry);
        }
      }
    }
    return extended;
  }

  // An x, or a direction, for which these are the slacks.
  Vector VariablesFor(const Vector& slacks) {
    return is_matrix_variable_ ? Vector(slacks.head(m_)) : Values(M_.cols());
  }

  // Makes M d + slacks = 0, and returns d.
  Vector AdmitDirection(const Vector& slacks) {
    Vector d = VariablesFor(slacks);
    if (d.isZero()) d[0] = 1;
    Matrix rows = M_.bottomRows(M_.rows() - FirstBendableRow());
    Bend(rows, d, -slacks.tail(rows.rows()));
    M_.bottomRows(rows.rows()) = rows;
    return d;
  }

  // Makes M'w = 0.
  void AdmitMultipliers(const Vector& w) {
    Matrix transposed = M_.transpose();
    Bend(transposed, w, Vector::Zero(M_.cols()), FirstBendableRow());
    M_ = transposed.transpose();
  }

  int FirstBendableRow() const { return is_matrix_variable_ ? m_ : 0; }

  void MakePrimalFeasible(const Vector& x, const Vector& slacks) { sides_ = M_ * x + slacks; }
  void MakeDualFeasible(const Vector& x, const Vector& w) {
    q_ = -F_.transpose() * (F_ * x) - M_.transpose() * w;
  }

  // Opens a way from the optimum to an interior point on each side. The two ways must be
  // orthogonal, which sets how far out the dual point is.
  void AdmitInterior() {
    const ConePair inside = Extend(InteriorPair(dims_, random_));
    const Vector primal_way =
        (1 + 2 * inside.z.dot(slacks_) / inside.z.dot(inside.s)) * inside.s - slacks_;
    AdmitDirection(primal_way);
    const double reach = w_.dot(primal_way) / inside.z.dot(primal_way);
    const Vector dual_way = reach * inside.z - w_;
    if (reach > 0 && !dual_way.tail(M_.rows() - FirstBendableRow()).isZero(0.1)) {
      AdmitMultipliers(dual_way);
    }
  }

  void PlantOptimum() {
    const ConePair pair = Extend(ComplementaryPair(dims_, random_));
    slacks_ = pair.s;
    w_ = pair.z;
    x_ = VariablesFor(slacks_);
    if (m_ > 0 && !IsReducible()) AdmitInterior();
    MakePrimalFeasible(x_, slacks_);
    MakeDualFeasible(x_, w_);
  }

  void PlantInfeasibility() {
    const ConePair pair = Extend(InteriorPair(dims_, random_));
    w_ = pair.z;
    const Eigen::Index last = w_.size() - 1;
    if (last >= m_ || w_.isZero()) w_[last] = 1;
    AdmitMultipliers(w_);
    MakePrimalFeasible(VariablesFor(pair.s), pair.s);
    Matrix sides = sides_.transpose();
    Bend(sides, w_, Vector::Constant(1, -w_.lpNorm<Eigen::Infinity>()), FirstBendableRow());
    sides_ = sides.transpose();
    const Vector x = Values(M_.cols());
    MakeDualFeasible(x, Extend(InteriorPair(dims_, random_)).z);
    w_ /= -sides_.dot(w_);
    x_.setZero(M_.cols());
    slacks_.setZero(M_.rows());
  }

  void PlantRay() {
    slacks_ = Extend(InteriorPair(dims_, random_)).s;
    x_ = AdmitDirection(slacks_);
    Bend(F_, x_, Vector::Zero(F_.rows()));
    const Vector feasible = Extend(InteriorPair(dims_, random_)).s;
    MakePrimalFeasible(VariablesFor(feasible), feasible);
    const double size = x_.lpNorm<Eigen::Infinity>();
    Matrix cost = Values(M_.cols()).transpose();
    Bend(cost, x_, Vector::Constant(1, -size));
    q_ = cost.transpose();
    x_ /= size;
    slacks_ /= size;
    w_.setZero(M_.rows());
  }

  // Each new equality and variable is zero in the proof.
  void AddCombinations() {
    const Eigen::Index n = M_.cols();
    const Eigen::Index rows = M_.rows();
    const int added = 2 * recipe_.size;
    Matrix right = Matrix::Identity(n, n + added);
    right.rightCols(added) = HalfFilled(static_cast<int>(n), added, random_);
    Matrix left = Matrix::Identity(rows + added, rows);
    left.bottomRightCorner(added, rows - m_) =
        HalfFilled(added, static_cast<int>(rows - m_), random_);
    M_ = left * M_ * right;
    F_ = F_ * right;
    q_ = right.transpose() * q_;
    sides_ = left * sides_;
    x_.conservativeResizeLike(Vector::Zero(n + added));
    w_.conservativeResizeLike(Vector::Zero(rows + added));
  }

  const Recipe& recipe_;
  Random random_;
  const Dims dims_;
  const int m_;
  const bool is_matrix_variable_;
  Matrix M_;
  Matrix F_;
  Vector q_;
  // h and then b.
  Vector sides_;
  Vector x_;
  Vector slacks_;
  Vector w_;
};

}  // namespace

Planted Plant(const Recipe& recipe) { return Planter(recipe).Run(); }

std::string Describe(const Recipe& recipe) {
  std::ostringstream text;
  text << "Recipe{" << recipe.seed << ", SolveStatus{" << static_cast<int>(recipe.status) << "}, "
       << recipe.cones << ", " << std::boolalpha << recipe.quadratic << ", Shape{"
       << static_cast<int>(recipe.shape) << "}, " << recipe.size << "}";
  return text.str();
}

}  // namespace conewire::internal::testing
