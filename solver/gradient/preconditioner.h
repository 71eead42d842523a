#ifndef CONEWIRE_SOLVER_GRADIENT_PRECONDITIONER_H_
#define CONEWIRE_SOLVER_GRADIENT_PRECONDITIONER_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "solver/gradient/schur_plan.h"
#include "solver/kkt/basis/kkt_matrix.h"
#include "solver/kkt/solver_factory.h"

namespace conewire::internal {

// Solves, by one quasi-definite LDL, a system near
//
//   [P   M'] [x]   [force]
//   [M  -H ] [z] = [side ]       with H = D / (I - D).
//
// Only what is active enters the factor:
// - An inactive row has z = 0, and an active bound gives its variable.
// - Any other active row is a node, with a small H.
// - A contact has such a node along z, and in three dimensions one more across. A larger one has a
//   node for each row, and a free variable that takes up their part along s.
// - A semidefinite block is a Schur complement, as the plan says. With no plan it is relaxed to
//   H = I, as in splitting, which is far from the truth, but as sparse as the data.
class Preconditioner {
 public:
  // On both diagonals. Its square must stay well above rounding, or a dependent row's pivot is
  // noise.
  static constexpr double kRegularization = 1e-7;

  // The arguments must outlive this.
  Preconditioner(const ScaledOptimum& optimum, ConeJacobian& jacobian, const SchurPlan* plan,
                 linalg::Executor& executor);

  // The error is the guard's, or says that the matrix is too large or that there is no factor,
  // which a stop also causes.
  absl::Status Factor(MemoryGuard guard);

  // Replaces the force by x, and the side by z + (Mx - side).
  void Solve(Vector& force, Vector& side);

 private:
  // A row's part in a node.
  struct Link {
    int node;
    double weight;
  };
  // A variable that a row with one entry gives.
  struct Given {
    int variable;
    int row;
    double coefficient;
  };

  std::span<const Link> LinksOf(int row) const {
    return {links_.data() + link_starts_[row], links_.data() + link_starts_[row + 1]};
  }
  // The given variables of each block that has them, and after those the bounds.
  void FindGivenVariables();
  int AddNode(double compliance);
  void LinkContact(const ConeJacobian::Contact& contact);
  void LinkRows();

  double CountEntries() const;
  void AddConstants();
  // The nodes' coefficients on the rows of the blocks whose complements are on rows.
  SparseMatrix NodesOfMatrixVariables() const;
  absl::Status AssembleAndFactor(int64_t held_bytes, MemoryGuard guard);

  // Sets the matrix variables to (side + H z) / coefficient.
  void SetMatrixVariables(const Vector& side, const Vector& z);
  // z = H^-1 in, in the blocks whose complements are on variables.
  void SetBlockMultipliers(const Vector& in);
  // Leaves what x_ and z_ leave of the right-hand side, with a minus sign, in these.
  void MeasureExcess(const Vector& force, const Vector& side);

  const ScaledOptimum& optimum_;
  ConeJacobian& jacobian_;
  const SchurPlan* plan_;
  linalg::Executor& executor_;

  std::vector<Given> given_;
  int given_by_blocks_ = 0;
  // Negative for a given variable.
  std::vector<int> node_of_variable_;
  // The other variables, and then those of large contacts. The rows' nodes follow.
  int free_variables_ = 0;
  int positive_nodes_ = 0;
  std::vector<double> compliances_;
  std::vector<int> link_starts_;
  std::vector<Link> links_;
  std::optional<KktMatrix> matrix_;

  Vector x_;
  Vector z_;
  Vector excess_force_;
  Vector excess_side_;
  Vector nodes_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_GRADIENT_PRECONDITIONER_H_
