#include "solver/presolve/presolve.h"

namespace conewire {

std::unique_ptr<Transformation> Presolve(const Problem& /*source*/,
                                         linalg::Executor& /*executor*/) {
  return nullptr;
}

}  // namespace conewire
