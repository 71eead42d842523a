#include "solver/linalg/runtime/blas.h"

#include <cblas.h>

namespace conewire::linalg {

void UseOneBlasThread() {
  [[maybe_unused]] static const bool kDone = [] {
    openblas_set_num_threads(1);
    return true;
  }();
}

std::string_view BlasCoreName() { return openblas_get_corename(); }

}  // namespace conewire::linalg
