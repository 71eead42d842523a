#ifndef CONEWIRE_SOLVER_LEAN_REVIEW_H_
#define CONEWIRE_SOLVER_LEAN_REVIEW_H_

#include <limits>

#include "absl/functional/function_ref.h"
#include "conewire/solver/settings.h"
#include "solver/lean/layout.h"
#include "solver/verify/accuracy.h"

namespace conewire::internal::lean {

// A problem that needs more is likely to need a sturdier method.
inline constexpr int kMostIterations = 40;

// The method has one way of iterating, so any choice of another rules it out.
bool IsAllowedBy(const Settings& settings);

// Follows the method on one problem, and says when its point is checked and when it ends.
class Review {
 public:
  enum class Finding { kGoOn, kProven, kGiveUp };

  Review(const Settings& settings, bool may_have_level_edge)
      : settings_(settings), may_have_level_edge_(may_have_level_edge) {}

  // For the start and after each step. `check` offers the point to the candidates.
  Finding Next(const Gauge& gauge, absl::FunctionRef<Accuracy()> check);
  int iterations() const { return iterations_; }

 private:
  const Settings& settings_;
  bool may_have_level_edge_;
  int iterations_ = -1;
  int checks_ = 0;
  double record_ = std::numeric_limits<double>::infinity();
  int record_iteration_ = 0;
  double last_size_ = std::numeric_limits<double>::infinity();
};

}  // namespace conewire::internal::lean

#endif  // CONEWIRE_SOLVER_LEAN_REVIEW_H_
