#ifndef CONEWIRE_SOLVER_IPM_BUDGET_H_
#define CONEWIRE_SOLVER_IPM_BUDGET_H_

#include "solver/ipm/progress.h"
#include "solver/kkt/newton_system.h"

namespace conewire::internal {

// How inexact the next direction may be without holding back the method.
ErrorBudget BudgetFor(const Progress& progress);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_BUDGET_H_
