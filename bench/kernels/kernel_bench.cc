// Each benchmark runs a kernel and a reference in turn, and reports how many times as fast the
// kernel is. Times are the CPU time of one thread, except where threads are compared.

#include <benchmark/benchmark.h>
#include <cblas.h>
#include <dlfcn.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/dense/dense_qr.h"
#include "solver/linalg/eigen/symmetric_eigen.h"
#include "solver/linalg/ldl/dense_ldl.h"
#include "solver/linalg/ldl/sparse_ldl.h"
#include "solver/linalg/simd/kernel_set.h"
#include "tests/solver/linalg/ldl_matrices.h"

extern "C" {
void dpotrf_(const char* triangle, const int* order, double* a, const int* stride, int* info);
void dgeqrt_(const int* rows, const int* cols, const int* block, double* a, const int* stride,
             double* t, const int* t_stride, double* work, int* info);
void dgeqrf_(const int* rows, const int* cols, double* a, const int* stride, double* taus,
             double* work, const int* work_size, int* info);
void dsygst_(const int* kind, const char* triangle, const int* order, double* a, const int* stride,
             const double* l, const int* l_stride, int* info);
void dsyevd_(const char* job, const char* triangle, const int* order, double* a, const int* stride,
             double* values, double* work, const int* work_size, int* integers,
             const int* integer_count, int* info);
}

namespace conewire::linalg {
namespace {

using benchmark::State;
using Work = std::function<void()>;

double Now(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

double Seconds(const Work& work, int repeats, clockid_t clock) {
  const double start = Now(clock);
  for (int k = 0; k < repeats; ++k) work();
  return (Now(clock) - start) / repeats;
}

struct Race {
  // Names the counter.
  std::string rival;
  Work kernel;
  Work reference;
  // Where these differ, rates are compared. Zero if the work is not counted in flops.
  double flops = 0;
  double reference_flops = flops;
  clockid_t clock = CLOCK_THREAD_CPUTIME_ID;
};

// Short calls are timed in batches. The ratio is that of each side's best batch.
void Run(State& state, const Race& race) {
  race.kernel();
  race.reference();
  const int repeats = 1 + static_cast<int>(1e-3 / (Seconds(race.kernel, 1, race.clock) + 1e-7));
  double kernel = HUGE_VAL;
  double reference = HUGE_VAL;
  while (state.KeepRunningBatch(repeats)) {
    const double seconds = Seconds(race.kernel, repeats, race.clock);
    state.SetIterationTime(seconds * repeats);
    kernel = std::min(kernel, seconds);
    reference = std::min(reference, Seconds(race.reference, repeats, race.clock));
  }
  const double work_ratio = race.flops > 0 ? race.flops / race.reference_flops : 1;
  state.counters["vs_" + race.rival] = work_ratio * reference / kernel;
  if (race.flops > 0) state.counters["gflops"] = 1e-9 * race.flops / kernel;
}

// A random symmetric positive definite matrix, and space for results.
struct Square {
  explicit Square(int64_t size)
      : order(static_cast<int>(size)),
        cube(std::pow(order, 3)),
        entries(size_t{3} * order * order),
        given(Part(0)),
        result(Part(1)),
        scratch(Part(2)) {
    std::mt19937 random(1);
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (int j = 0; j < order; ++j) {
      for (int i = 0; i < j; ++i) given(i, j) = given(j, i) = uniform(random);
      given(j, j) = 1 + 2 * std::sqrt(order);
    }
  }

  MatrixView CopyTo(MatrixView copy) const {
    std::copy_n(given.data, int64_t{order} * order, copy.data);
    return copy;
  }
  MatrixView Fresh() const { return CopyTo(result); }

  Race AgainstDgemm(double flops, const Work& kernel) const {
    const auto dgemm = [this] {
      cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, order, order, order, 1, given.data,
                  order, given.data, order, 0, result.data, order);
    };
    return {"dgemm", kernel, dgemm, flops, 2 * cube};
  }

  MatrixView Part(int64_t k) { return SquareView(&entries[k * order * order], order); }

  const int order;
  const double cube;
  std::vector<double> entries;
  const MatrixView given;
  const MatrixView result;
  const MatrixView scratch;
};

Executor& serial = Executor::Serial();

// In-place kernels are timed with the copy of their input.
void DenseLdlFactor(State& state) {
  const Square m(state.range(0));
  DenseLdl ldl(std::vector<int8_t>(m.order, 1));
  ldl.Clear(serial);
  Run(state, m.AgainstDgemm(m.cube / 3, [&] {
    m.CopyTo(ldl.matrix());
    ldl.Factor({}, serial);
  }));
}

void DenseMultiply(State& state) {
  const Square m(state.range(0));
  Run(state, m.AgainstDgemm(2 * m.cube, [&] {
    Multiply(1, m.given, Op::kPlain, m.given, Op::kTransposed, 0, m.result, serial);
  }));
}

// This BLAS has no such routine, so it counts as the whole product that it saves.
void DenseMultiplyLower(State& state) {
  const Square m(state.range(0));
  Run(state, m.AgainstDgemm(2 * m.cube, [&] {
    MultiplyLower(1, m.given, Op::kTransposed, m.given, Op::kPlain, 0, m.result, serial);
  }));
}

void DenseGram(State& state) {
  const Square m(state.range(0));
  const auto dsyrk = [&] {
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, m.order, m.order, 1, m.given.data, m.order,
                0, m.result.data, m.order);
  };
  Run(state, {"dsyrk", [&] { Gram(m.given, Op::kPlain, 0, m.result, serial); }, dsyrk, m.cube});
}

void DenseMultiplyByLower(State& state) {
  const Square m(state.range(0));
  const auto dtrmm = [&] {
    cblas_dtrmm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, m.order, m.order,
                1, m.given.data, m.order, m.Fresh().data, m.order);
  };
  Run(state, {"dtrmm", [&] { MultiplyByLower(m.Fresh(), m.given, serial); }, dtrmm, m.cube});
}

void DenseLowerCongruence(State& state) {
  const Square m(state.range(0));
  const int congruence = 2;
  int info = 0;
  const auto dsygst = [&] {
    dsygst_(&congruence, "L", &m.order, m.Fresh().data, &m.order, m.given.data, &m.order, &info);
  };
  Run(state,
      {"dsygst", [&] { LowerCongruence(m.Fresh(), m.given, m.scratch, serial); }, dsygst, m.cube});
}

void DenseCholesky(State& state) {
  const Square m(state.range(0));
  int info = 0;
  Run(state, {"dpotrf", [&] { Cholesky(m.Fresh(), serial); },
              [&] { dpotrf_("L", &m.order, m.Fresh().data, &m.order, &info); }, m.cube / 3});
}

// The matrix has twice as many rows as columns, since the solver's are tall. The reference is the
// faster of LAPACK's two routines: dgeqrt, but dgeqrf for few columns.
void DenseQrFactor(State& state) {
  const Square m(state.range(0));
  const int rows = 2 * m.order;
  const int block = std::min(m.order, m.order < 1000 ? 32 : 96);
  const int work_size = block * m.order;
  DenseQr qr(rows, m.order);
  const auto fresh = [&] {
    for (int j = 0; j < m.order; ++j) {
      std::copy_n(m.given.col(j), m.order, qr.matrix().col(j));
      std::copy_n(m.given.col(m.order - 1 - j), m.order, qr.matrix().col(j) + m.order);
    }
    return qr.matrix();
  };
  int info = 0;
  const auto lapack = [&] {
    const MatrixView a = fresh();
    if (m.order <= block) {
      dgeqrf_(&rows, &m.order, a.data, &a.stride, m.result.data, m.scratch.data, &work_size, &info);
    } else {
      dgeqrt_(&rows, &m.order, &block, a.data, &a.stride, m.result.data, &block, m.scratch.data,
              &info);
    }
  };
  const auto ours = [&] {
    fresh();
    qr.Factor(serial);
  };
  Run(state, {"lapack", ours, lapack, 10 * m.cube / 3});
}

// The job is "V" for vectors too, or "N" for values alone.
void RunAgainstDsyevd(State& state, const char* job,
                      const std::function<void(SymmetricEigen&, MatrixView, double*)>& kernel) {
  const Square m(state.range(0));
  SymmetricEigen eigen(m.order);
  const int size = 2 * m.order * m.order + 70 * m.order + 4;
  std::vector<double> values(m.order);
  std::vector<double> work(size);
  std::vector<int> integers(size);
  int info = 0;
  Run(state, {"dsyevd", [&] { kernel(eigen, m.Fresh(), values.data()); },
              [&] {
                dsyevd_(job, "L", &m.order, m.Fresh().data, &m.order, values.data(), work.data(),
                        &size, integers.data(), &size, &info);
              }});
}

void EigenDecompose(State& state) {
  RunAgainstDsyevd(state, "V", [](SymmetricEigen& eigen, MatrixView a, double* values) {
    eigen.Decompose(a, values, serial);
  });
}

void EigenLeast(State& state) {
  RunAgainstDsyevd(state, "N", [](SymmetricEigen& eigen, MatrixView a, double* values) {
    *values = eigen.Least(a);
  });
}

void EigenEstimateLeast(State& state) {
  RunAgainstDsyevd(state, "N", [](SymmetricEigen& eigen, MatrixView a, double* values) {
    *values = eigen.EstimateLeast(a, 1);
  });
}

// A positive definite grid, with each side's own ordering and a first factor.
struct Grid {
  explicit Grid(const State& state, Executor& executor = serial)
      : matrix(GridMatrix(static_cast<int>(state.range(0)), static_cast<int>(state.range(1)),
                          static_cast<int>(state.range(2)))),
        ldl(SparseLdl::Analyze(matrix.pattern(), matrix.signs, {}, executor)) {
    Factor(executor);
  }
  void Factor(Executor& executor = serial) const { ldl->Factor(matrix.values, {}, executor); }

  LowerMatrix matrix;
  std::unique_ptr<SparseLdl> ldl;
};

void SparseFactor(State& state) {
  const Grid grid(state);
  Cholmod cholmod(grid.matrix);
  Run(state,
      {"cholmod", [&] { grid.Factor(); }, [&] { cholmod.Factor(); }, grid.ldl->factor_flops()});
}

void SparseSolve(State& state) {
  const Grid grid(state);
  Cholmod cholmod(grid.matrix);
  cholmod.Factor();
  std::vector<double> x(grid.matrix.size());
  const auto ones = [&] {
    std::fill(x.begin(), x.end(), 1.0);
    return x.data();
  };
  Run(state, {"cholmod", [&] { grid.ldl->Solve(ones()); }, [&] { cholmod.Solve(ones()); }});
}

// Ordering and one factorization. METIS runs on a thread of its own, so all threads count.
void SparseAnalyzeAndFactor(State& state) {
  const LowerMatrix matrix = Grid(state).matrix;
  const auto ours = [&] {
    SparseLdl::Analyze(matrix.pattern(), matrix.signs, {.expected_factorizations = 1}, serial)
        ->Factor(matrix.values, {}, serial);
  };
  Run(state, {.rival = "cholmod",
              .kernel = ours,
              .reference = [&] { Cholmod(matrix).Factor(); },
              .clock = CLOCK_PROCESS_CPUTIME_ID});
}

// The reference is a product of order 1000.
void SparseFactorRate(State& state) {
  const Grid grid(state);
  const Square m(1000);
  Run(state, m.AgainstDgemm(grid.ldl->factor_flops(), [&] { grid.Factor(); }));
}

void SparseFactorOnTwoThreads(State& state) {
  Executor two(2);
  const Grid grid(state, two);
  Run(state, {.rival = "one_thread",
              .kernel = [&] { grid.Factor(two); },
              .reference = [&] { grid.Factor(); },
              .flops = grid.ldl->factor_flops(),
              .clock = CLOCK_MONOTONIC});
}

void Register(const char* name, void (*function)(State&),
              const std::vector<std::vector<int64_t>>& sizes) {
  auto* entry = benchmark::RegisterBenchmark(name, function);
  for (const std::vector<int64_t>& size : sizes) entry->Args(size);
  entry->UseManualTime()->Unit(benchmark::kMicrosecond);
}

void RegisterAll() {
  const std::vector<std::vector<int64_t>> orders = {{4}, {16}, {100}, {500}, {1000}, {2000}};
  const std::vector<std::vector<int64_t>> grids = {
      {10000, 2, 1}, {30, 30, 1}, {300, 300, 1}, {12, 12, 12}, {40, 40, 40}};
  Register("DenseLdlFactor", DenseLdlFactor, {{100}, {500}, {1000}, {2000}});
  Register("SparseFactorRate", SparseFactorRate, {{40, 40, 40}});
  Register("SparseFactor", SparseFactor, grids);
  Register("SparseSolve", SparseSolve, grids);
  Register("SparseAnalyzeAndFactor", SparseAnalyzeAndFactor, grids);
  Register("SparseFactorOnTwoThreads", SparseFactorOnTwoThreads, {{300, 300, 1}, {40, 40, 40}});
  Register("DenseMultiply", DenseMultiply, orders);
  Register("DenseMultiplyLower", DenseMultiplyLower, orders);
  Register("DenseGram", DenseGram, orders);
  Register("DenseMultiplyByLower", DenseMultiplyByLower, orders);
  Register("DenseLowerCongruence", DenseLowerCongruence, orders);
  Register("DenseCholesky", DenseCholesky, orders);
  Register("DenseQrFactor", DenseQrFactor, orders);
  Register("EigenDecompose", EigenDecompose, orders);
  Register("EigenLeast", EigenLeast, orders);
  Register("EigenEstimateLeast", EigenEstimateLeast, orders);
}

// CHOLMOD may be built with OpenMP, and then has no setting of its own for one thread.
void UseOneOpenMpThread() {
  using SetLevels = void (*)(int);
  void* set_levels = dlsym(RTLD_DEFAULT, "omp_set_max_active_levels");
  if (set_levels != nullptr) reinterpret_cast<SetLevels>(set_levels)(0);
}

}  // namespace
}  // namespace conewire::linalg

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  openblas_set_num_threads(1);
  conewire::linalg::UseOneOpenMpThread();
  benchmark::AddCustomContext("openblas_core", openblas_get_corename());
  benchmark::AddCustomContext(
      "kernels", std::string(conewire::linalg::KernelSetName(conewire::linalg::ActiveKernels())));
  conewire::linalg::RegisterAll();
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
