#include "tests/support/awkward_units.h"

#include <Eigen/Core>

#include "tests/support/cone_points.h"

namespace conewire::internal::testing {
namespace {

using Matrix = Eigen::MatrixXd;

constexpr double kNoise = 1e-16;

void AddVariable(Problem& problem, double cost, const Vector& in_equalities,
                 const Vector& in_rows) {
  const Eigen::Index n = problem.q.size();
  problem.q.conservativeResize(n + 1);
  problem.q[n] = cost;
  problem.P.conservativeResize(n + 1, n + 1);
  for (const auto& [matrix, column] :
       {std::pair{&problem.A, &in_equalities}, {&problem.G, &in_rows}}) {
    Matrix wider(matrix->rows(), n + 1);
    wider << Matrix(*matrix), *column;
    *matrix = wider.sparseView();
  }
}

void AddFirstRow(SparseMatrix& matrix, Vector& sides, const Vector& row, double side) {
  Matrix taller(matrix.rows() + 1, row.size());
  taller << row.transpose(), Matrix(matrix);
  matrix = taller.sparseView();
  sides = Vector((Vector(sides.size() + 1) << side, sides).finished());
}

// The last variables, times these coefficients, are at most the side.
void Limit(Problem& problem, const Vector& coefficients, double side) {
  Vector row = Vector::Zero(problem.q.size());
  row.tail(coefficients.size()) = coefficients;
  AddFirstRow(problem.G, problem.h, row, side);
  ++problem.dims.nonnegative;
}

// Two goods that cover two demands, so that presolve does not remove them.
void AddNeighbour(Problem& problem, double quantity, double price) {
  for (int k = 0; k < 2; ++k) {
    AddVariable(problem, price, Vector::Zero(problem.b.size()), Vector::Zero(problem.h.size()));
    Limit(problem, Vector::Constant(1, -1), 0);
  }
  Limit(problem, Eigen::Vector2d(-2, -1), -2 * quantity);
  Limit(problem, Eigen::Vector2d(-1, -4), -3 * quantity);
}

}  // namespace

Posed::Posed(const Problem& plain)
    : problem(plain), origin(Vector::Zero(plain.q.size())), unit(Vector::Ones(plain.q.size())) {}

Vector Posed::PlainX(const Vector& x) const {
  return origin + unit.cwiseProduct(x.head(unit.size()));
}

void ChangeUnitsOfRows(Posed& posed, Random& random) {
  Problem& problem = posed.problem;
  Vector rows(problem.h.size());
  int begin = 0;
  for (const int size : ConeSizes(problem.dims)) {
    rows.segment(begin, size).setConstant(random.Decades(-6, 6));
    begin += size;
  }
  Vector equalities(problem.b.size());
  for (double& factor : equalities) factor = random.Decades(-6, 6);
  problem.G = Matrix(rows.asDiagonal() * Matrix(problem.G)).sparseView();
  problem.h.array() *= rows.array();
  problem.A = Matrix(equalities.asDiagonal() * Matrix(problem.A)).sparseView();
  problem.b.array() *= equalities.array();
}

void ChangeUnitsOfVariables(Posed& posed, Random& random) {
  Problem& problem = posed.problem;
  Vector units(problem.q.size());
  for (double& unit : units) unit = random.Decades(-6, 6);
  problem.P = Matrix(units.asDiagonal() * Matrix(problem.P) * units.asDiagonal()).sparseView();
  problem.G = Matrix(Matrix(problem.G) * units.asDiagonal()).sparseView();
  problem.A = Matrix(Matrix(problem.A) * units.asDiagonal()).sparseView();
  problem.q.array() *= units.array();
  posed.unit.array() *= units.head(posed.unit.size()).array();
}

void ChangeUnitOfObjective(Posed& posed, Random& random) {
  const double factor = random.Chance(0.5) ? random.Decades(6, 10) : random.Decades(-10, -6);
  posed.problem.P *= factor;
  posed.problem.q *= factor;
  posed.problem.objective_offset *= factor;
}

void MoveOrigin(Posed& posed, Random& random) {
  Problem& problem = posed.problem;
  if (problem.P.nonZeros() > 0) return;
  const Vector origin = 1e6 * random.SignedVector(problem.q.size());
  problem.h -= problem.G * origin;
  problem.b -= problem.A * origin;
  problem.objective_offset += problem.q.dot(origin);
  posed.origin += posed.unit.cwiseProduct(origin.head(posed.unit.size()));
}

void AddLargeNeighbour(Posed& posed, Random& random) {
  const double size = random.Decades(7, 10);
  AddNeighbour(posed.problem, size, 1 / size);
}

void AddDominantQuantity(Posed& posed, Random& random) {
  AddNeighbour(posed.problem, random.Decades(7, 10), 1);
  posed.dwarfed = true;
}

void AddDominantPrice(Posed& posed, Random& random) {
  AddNeighbour(posed.problem, 1, random.Decades(7, 10));
  posed.dwarfed = true;
}

void AddIdlePenalty(Posed& posed, Random& random) {
  Problem& problem = posed.problem;
  if (problem.b.size() == 0) return;
  const double price = random.Decades(7, 10);
  for (const double sign : {1, -1}) {
    AddVariable(problem, price, sign * Vector::Unit(problem.b.size(), 0),
                Vector::Zero(problem.h.size()));
    Limit(problem, Vector::Constant(1, -1), 0);
  }
}

void AddNoiseRows(Posed& posed, Random& random) {
  Problem& problem = posed.problem;
  AddFirstRow(problem.A, problem.b, kNoise * random.SignedVector(problem.q.size()),
              kNoise * random.Signed());
  Limit(problem, kNoise * random.SignedVector(problem.q.size()), 0);
}

void AddNoiseColumn(Posed& posed, Random& random) {
  Problem& problem = posed.problem;
  AddVariable(problem, 0, kNoise * random.SignedVector(problem.b.size()),
              kNoise * random.SignedVector(problem.h.size()));
}

}  // namespace conewire::internal::testing
