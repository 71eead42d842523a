#include <conewire/solver/certificate.h>
#include <conewire/solver/resolver.h>
#include <conewire/solver/solve.h>

#include <iostream>

// Minimizes x subject to x >= 2.
int main() {
  conewire::Problem problem;
  problem.q = conewire::Vector::Ones(1);
  problem.G.resize(1, 1);
  problem.G.insert(0, 0) = -1;
  problem.h = conewire::Vector::Constant(1, -2);
  problem.dims.nonnegative = 1;

  const absl::StatusOr<conewire::Result> result = conewire::Solve(problem);
  if (!result.ok()) {
    std::cerr << result.status() << "\n";
    return 1;
  }
  std::cout << "x = " << result->point.x[0] << "\n";
  const auto verdict = conewire::CheckCertificate(problem, result->status, result->point);
  return verdict.ok() && verdict->proven ? 0 : 1;
}
