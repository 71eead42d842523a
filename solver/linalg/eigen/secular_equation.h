#ifndef CONEWIRE_SOLVER_LINALG_EIGEN_SECULAR_EQUATION_H_
#define CONEWIRE_SOLVER_LINALG_EIGEN_SECULAR_EQUATION_H_

namespace conewire::linalg {

// The eigenproblem of diag(poles) + z z', whose eigenvalues solve
//
//   1 + sum of weights[i] / (poles[i] - x) = 0,  weights[i] = z[i]^2.
//
// The poles increase, and they, their gaps and z are within about [1e-16, 1] in size. Root j lies
// above pole j, and is kept as origins[j] + offsets[j], with the nearer pole for an origin, so that
// its distance to every pole is accurate. Arrays are padded to a multiple of kLanes.
struct SecularEquation {
  int size;
  const double* poles;
  const double* weights;
  double* origins;
  double* offsets;

  // Finds the roots in [first, end), where first is a multiple of kLanes. False on failure.
  bool FindRoots(int first, int end) const;

  // Entries [first, end) of the |z| for which all the roots found are exact. Gu and Eisenstat show
  // that eigenvectors made from it are orthogonal.
  void FitUpdate(int first, int end, double* z) const;

  // The unit eigenvector of root j, for any common order of the poles and z. The padding of z is
  // zero, and that of the poles repeats one.
  void Eigenvector(int j, const double* ordered_poles, const double* ordered_z,
                   double* vector) const;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_EIGEN_SECULAR_EQUATION_H_
