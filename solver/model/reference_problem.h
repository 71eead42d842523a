#ifndef CONEWIRE_SOLVER_MODEL_REFERENCE_PROBLEM_H_
#define CONEWIRE_SOLVER_MODEL_REFERENCE_PROBLEM_H_

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "conewire/solver/result.h"
#include "solver/model/noise.h"
#include "solver/model/row_selection.h"

namespace conewire::internal {

// A caller's valid problem in standard form, less its rounding noise and the rows that have no
// constraint. This is the one that every status is checked against.
class ReferenceProblem {
 public:
  // The given problem must outlive this.
  explicit ReferenceProblem(const Problem& given);

  const Problem& problem() const { return finite_ ? finite_->problem() : denoised(); }
  // What was taken for noise.
  std::vector<std::string> warnings() const {
    return denoised_ ? denoised_->warnings : std::vector<std::string>();
  }

  // A point of the given problem as one of this. An empty vector counts as zero, but an empty s as
  // h - Gx. The error names a vector of another length, with the prefix before it.
  absl::StatusOr<Point> Import(const Point& point, const char* prefix) const;

  // These give the caller's rows and sign, and a result the warnings.
  Violation Export(Violation violation) const;
  void Export(Result& result) const;

  // +1 if the caller minimizes, else -1.
  double sign() const { return given_.maximize ? -1 : 1; }

 private:
  const Problem& standard() const { return standard_ ? *standard_ : given_; }
  const Problem& denoised() const { return denoised_ ? denoised_->problem : standard(); }
  // For each row of this problem's G, the caller's.
  std::vector<int> GivenRows() const;

  const Problem& given_;
  std::optional<Problem> standard_;
  std::optional<Denoised> denoised_;
  std::unique_ptr<TwoWayTransformation> finite_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_REFERENCE_PROBLEM_H_
