#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_BLAS_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_BLAS_H_

#include <string_view>

// The state that OpenBLAS keeps for the whole process. Its routines are declared in <cblas.h>.
namespace conewire::linalg {

// Call before any BLAS or LAPACK routine; all calls but the first are free. OpenBLAS's own threads
// serialize concurrent callers, so parallel work goes through an Executor instead.
void UseOneBlasThread();

// The processor family whose kernels OpenBLAS chose, such as "Haswell".
std::string_view BlasCoreName();

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_BLAS_H_
