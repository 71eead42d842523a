#include "solver/linalg/dense/dense.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include "solver/linalg/dense/dense_qr.h"
#include "solver/linalg/eigen/symmetric_eigen.h"
#include "tests/solver/linalg/heap_meter.h"

namespace conewire::linalg {
namespace {

// Entries start as NaN, as does a spare row, so that reading or writing what one should not shows.
class Matrix {
 public:
  Matrix(int rows, int cols) : rows_(rows), cols_(cols), entries_((rows + 1UL) * cols + 1, NAN) {}

  static Matrix Random(int rows, int cols) {
    static std::minstd_rand random;
    Matrix m(rows, cols);
    m.Fill([](int, int) { return static_cast<double>(random()) / (1 << 30) - 1; });
    return m;
  }

  MatrixView view() { return {entries_.data(), rows_, cols_, rows_ + 1}; }
  double& operator()(int i, int j) { return entries_[i + (rows_ + 1UL) * j]; }

  void Fill(absl::FunctionRef<double(int, int)> entry) {
    for (int j = 0; j < cols_; ++j) {
      for (int i = 0; i < rows_; ++i) (*this)(i, j) = entry(i, j);
    }
  }

  Matrix Lower(double above) {
    Matrix m = *this;
    m.Fill([&](int i, int j) { return i >= j ? m(i, j) : above; });
    return m;
  }

  Matrix Turned() {
    Matrix m(cols_, rows_);
    m.Fill([&](int i, int j) { return (*this)(j, i); });
    return m;
  }

  // NaN if an entry is, or if the spare row was written.
  double Distance(Matrix other) {
    double distance = 0;
    for (int j = 0; j < cols_; ++j) {
      if (!std::isnan((*this)(rows_, j))) return NAN;
      for (int i = 0; i < rows_; ++i) {
        const double difference = std::abs((*this)(i, j) - other(i, j));
        if (std::isnan(difference)) return NAN;
        distance = std::max(distance, difference);
      }
    }
    return distance;
  }

 private:
  int rows_;
  int cols_;
  std::vector<double> entries_;
};

// The tests of other routines rely on Multiply, which is checked against the definition.
Matrix Times(Matrix a, Matrix b) {
  Matrix c(a.view().rows, b.view().cols);
  Multiply(1, a.view(), Op::kPlain, b.view(), Op::kPlain, 0, c.view(), Executor::Serial());
  return c;
}

Matrix Diagonal(const std::vector<double>& values) {
  Matrix m(static_cast<int>(values.size()), static_cast<int>(values.size()));
  m.Fill([&](int i, int j) { return i == j ? values[i] : 0; });
  return m;
}

// A dense symmetric matrix with the given eigenvalues.
Matrix WithSpectrum(const std::vector<double>& values) {
  const int n = static_cast<int>(values.size());
  Matrix sines(n, n);
  sines.Fill([&](int i, int j) {
    const int turn = (i + 1) * (j + 1) % (2 * n + 2);
    return std::sqrt(2.0 / (n + 1)) * std::sin(std::numbers::pi * turn / (n + 1));
  });
  return Times(Times(sines, Diagonal(values)), sines);
}

std::vector<std::vector<double>> Spectra(int n) {
  std::vector<std::vector<double>> spectra(7, std::vector<double>(n));
  for (int i = 0; i < n; ++i) {
    spectra[0][i] = std::cos(3.0 * i / n);
    spectra[1][i] = std::pow(1e-18, static_cast<double>(i) / n);
    spectra[2][i] = i % 3 - 1;
    spectra[3][i] = 1 - 1e-14 * (i * 7 % n) / n;
    spectra[4][i] = i == n / 2 ? -1 : 1e-9 * i;
    spectra[5][i] = 0;
    spectra[6][i] = i % 2 == 0 ? -0.5 + 1e-7 * i : std::sin(i);
  }
  return spectra;
}

std::vector<int> Orders(int up_to, std::vector<int> larger) {
  for (int n = 1; n <= up_to; ++n) larger.push_back(n);
  return larger;
}

void ExpectProduct(int m, int n, int k, Executor& executor) {
  SCOPED_TRACE(testing::Message() << m << " by " << n << " by " << k);
  Matrix a = Matrix::Random(m, k);
  Matrix b = Matrix::Random(k, n);
  Matrix start = Matrix::Random(m, n);
  Matrix expected(m, n);
  Matrix a_turned = a.Turned();
  Matrix b_turned = b.Turned();
  expected.Fill([&](int i, int j) {
    const double* row = a_turned.view().col(i);
    const double* column = b.view().col(j);
    double sum = 0;
    for (int t = 0; t < k; ++t) sum += row[t] * column[t];
    return 3 * start(i, j) - 2 * sum;
  });
  for (const Op op_a : {Op::kPlain, Op::kTransposed}) {
    for (const Op op_b : {Op::kPlain, Op::kTransposed}) {
      const MatrixView left = (op_a == Op::kPlain ? a : a_turned).view();
      const MatrixView right = (op_b == Op::kPlain ? b : b_turned).view();
      Matrix c = start;
      Multiply(-2, left, op_a, right, op_b, 3, c.view(), executor);
      EXPECT_LT(c.Distance(expected), 1e-12);
      if (m < n) continue;
      c = start.Lower(NAN);
      MultiplyLower(-2, left, op_a, right, op_b, 3, c.view(), executor);
      EXPECT_LT(c.Lower(0).Distance(expected.Lower(0)), 1e-12);
    }
  }
}

TEST(Dense, ProductsOfEveryShapeMatchTheDefinition) {
  Executor executor(2);
  for (int m = 0; m <= 28; ++m) {
    for (const int n : {0, 1, 6, m}) {
      for (const int k : {0, 1, 3, 9}) ExpectProduct(m, n, k, executor);
    }
  }
  ExpectProduct(17, 17, 401, executor);
  ExpectProduct(193, 193, 70, executor);
  ExpectProduct(165, 161, 195, executor);
  // Every remainder of the tall tiles, and enough columns for the widest panels.
  for (int m = 29; m <= 57; ++m) ExpectProduct(m, m, 5, executor);
  ExpectProduct(771, 770, 5, executor);
}

TEST(Dense, TriangularRoutinesIgnoreTheUpperHalf) {
  Executor executor(2);
  for (const int n : Orders(30, {67, 97, 163, 194, 387})) {
    SCOPED_TRACE(n);
    Matrix l = Matrix::Random(n, n).Lower(0);
    for (int j = 0; j < n; ++j) l(j, j) = 2 + std::sqrt(n);
    Matrix dirty = l.Lower(NAN);
    Matrix a = Times(l, l.Turned());

    Matrix result(n, n);
    Gram(l.view(), Op::kPlain, 0, result.view(), executor);
    MirrorLower(result.view());
    EXPECT_LT(result.Distance(a), 1e-11);

    result = a.Lower(NAN);
    ASSERT_TRUE(Cholesky(result.view(), executor));
    EXPECT_LT(result.Lower(0).Distance(l), 1e-12);

    result = a;
    MultiplyByLower(result.view(), dirty.view(), executor);
    EXPECT_LT(result.Distance(Times(a, l)), 1e-10);

    result = a;
    LowerCongruence(result.view(), dirty.view(), Matrix(n, n).view(), executor);
    EXPECT_LT(result.Lower(0).Distance(Times(l.Turned(), Times(a, l)).Lower(0)), 1e-8);

    Transpose(l.view(), result.view());
    EXPECT_EQ(result.Distance(l.Turned()), 0);
  }
}

TEST(Dense, CholeskyRefusesWhatIsNotPositiveDefinite) {
  for (const int n : {1, 3, 4, 9, 170}) {
    for (const int place : {0, n / 2, n - 1}) {
      for (const double bad : {0.0, -1.0, HUGE_VAL, std::nan("")}) {
        Matrix a = Diagonal(std::vector<double>(n, 1));
        a(place, place) = bad;
        EXPECT_FALSE(Cholesky(a.view(), Executor::Serial())) << n << " " << place << " " << bad;
      }
    }
  }
}

// For a matrix of norm about `unit`. Returns the sorted eigenvalues.
std::vector<double> ExpectDecomposition(Matrix a, double unit = 1, int threads = 1) {
  const int n = a.view().rows;
  Executor executor(threads);
  Matrix vectors = a.Lower(NAN);
  std::vector<double> values(n);
  EXPECT_TRUE(SymmetricEigen(n).Decompose(vectors.view(), values.data(), executor));
  const double tolerance = 2e-15 * (3 + std::sqrt(n));
  EXPECT_LT(Times(vectors.Turned(), vectors).Distance(Diagonal(std::vector<double>(n, 1))),
            tolerance);
  EXPECT_LT(Times(a, vectors).Distance(Times(vectors, Diagonal(values))), tolerance * unit);
  std::ranges::sort(values);
  return values;
}

TEST(SymmetricEigen, FindsClusteredGradedAndRepeatedSpectra) {
  for (const int n : Orders(14, {24, 25, 33, 50, 103})) {
    for (std::vector<double> spectrum : Spectra(n)) {
      SCOPED_TRACE(testing::Message() << "order " << n << ", last " << spectrum.back());
      const std::vector<double> values = ExpectDecomposition(WithSpectrum(spectrum));
      ExpectDecomposition(Diagonal(spectrum));
      std::ranges::sort(spectrum);
      for (int i = 0; i < n; ++i) ASSERT_NEAR(values[i], spectrum[i], 2e-14);
    }
  }
}

TEST(SymmetricEigen, SeparatesGluedWilkinsonMatrices) {
  for (const double glue : {1.0, 1e-4, 1e-8, 1e-14, 0.0}) {
    SCOPED_TRACE(glue);
    Matrix a(147, 147);
    a.Fill([&](int i, int j) -> double {
      if (i == j) return std::abs(i % 21 - 10);
      return std::abs(i - j) > 1 ? 0 : (std::max(i, j) % 21 == 0 ? glue : 1);
    });
    ExpectDecomposition(a, 12);
  }
}

TEST(SymmetricEigen, SharesALargeMatrixAmongThreads) {
  ExpectDecomposition(WithSpectrum(Spectra(470)[0]), 1, 2);
}

TEST(SymmetricEigen, WorksAtAnyMagnitude) {
  for (const int n : {2, 5, 60}) {
    for (const double unit : {1e-200, 1e-35, 1e35, 1e200}) {
      SCOPED_TRACE(testing::Message() << n << " " << unit);
      Matrix a = WithSpectrum(Spectra(n)[4]);
      a.Fill([&](int i, int j) { return unit * a(i, j); });
      ExpectDecomposition(a, unit);
      EXPECT_NEAR(SymmetricEigen(n).Least(a.view()) / unit, -1, 1e-14);
      EXPECT_NEAR(SymmetricEigen(n).EstimateLeast(a.view(), 0) / unit, -1, 0.005);
    }
  }
}

TEST(SymmetricEigen, EstimatesTheLeast) {
  SymmetricEigen eigen(200);
  for (const int n : Orders(9, {47, 48, 90, 200})) {
    for (const std::vector<double>& spectrum : Spectra(n)) {
      SCOPED_TRACE(testing::Message() << "order " << n << ", last " << spectrum.back());
      const double least = std::ranges::min(spectrum);
      Matrix a = WithSpectrum(spectrum).Lower(NAN);
      EXPECT_NEAR(eigen.Least(a.view()), least, 1e-14);
      const double estimate = eigen.EstimateLeast(a.view(), 0.1);
      EXPECT_NEAR(estimate, least, 0.005 * std::max(0.1, std::abs(least)));
      // Lanczos steps, which larger matrices take, give no bound.
      EXPECT_TRUE(n >= 48 || estimate <= least + 1e-14);
    }
  }
}

TEST(SymmetricEigen, ReportsEntriesThatAreNotFinite) {
  for (const int n : {1, 2, 7, 60}) {
    for (const double bad : {HUGE_VAL, std::nan("")}) {
      SymmetricEigen eigen(n);
      Matrix a = Matrix::Random(n, n);
      a(n - 1, 0) = bad;
      EXPECT_TRUE(std::isnan(eigen.Least(a.view())));
      EXPECT_TRUE(std::isnan(eigen.EstimateLeast(a.view(), 1)));
      EXPECT_FALSE(eigen.Decompose(a.view(), std::vector<double>(n).data(), Executor::Serial()));
    }
  }
}

TEST(Dense, LargeWorkStopsWhenTold) {
  Executor stopped(1, [] { return true; });
  constexpr int kOrder = 330;
  Matrix a = Diagonal(std::vector<double>(kOrder, 1));
  Matrix c(kOrder, kOrder);
  Multiply(1, a.view(), Op::kPlain, a.view(), Op::kPlain, 0, c.view(), stopped);
  Gram(a.view(), Op::kPlain, 0, c.view(), stopped);
  EXPECT_TRUE(std::isnan(c(kOrder - 1, 0)));
  EXPECT_FALSE(Cholesky(a.view(), stopped));
  SymmetricEigen eigen(kOrder);
  EXPECT_TRUE(std::isnan(eigen.EstimateLeast(a.view(), 1, stopped)));
  EXPECT_FALSE(eigen.Decompose(a.view(), c.view().data, stopped));
}

TEST(Dense, OnlyConstructorsAllocate) {
  constexpr int kOrder = 200;
  Matrix a = WithSpectrum(std::vector<double>(kOrder, 2));
  Matrix b = WithSpectrum(Spectra(kOrder)[0]);
  Matrix scratch(kOrder, kOrder);
  SymmetricEigen eigen(kOrder);
  Executor executor;
  const HeapMeter meter;
  const bool factored = Cholesky(a.view(), executor);
  LowerCongruence(b.view(), a.view(), scratch.view(), executor);
  const double least = eigen.EstimateLeast(b.view(), 1);
  const bool decomposed = eigen.Decompose(b.view(), scratch.view().data, executor);
  EXPECT_EQ(meter.allocations(), 0);
  EXPECT_TRUE(factored && decomposed && least < 0);
}

TEST(DenseQr, SolvesLeastSquaresAndNormalEquations) {
  Executor executor(2);
  for (const auto& [rows, cols] :
       {std::pair{1, 1}, {7, 3}, {9, 6}, {13, 13}, {48, 48}, {70, 53}, {90, 67}, {501, 250}}) {
    SCOPED_TRACE(cols);
    Matrix a = Matrix::Random(rows, cols);
    DenseQr qr(rows, cols);
    Transpose(a.Turned().view(), qr.matrix());
    ASSERT_TRUE(qr.Factor(executor));
    Matrix x = Matrix::Random(cols, 1);
    Matrix image = Times(a, x);
    Matrix work = image;
    qr.ApplyQTransposed(work.view().data);
    Matrix restored = work;
    qr.ApplyQ(restored.view().data);
    EXPECT_LT(restored.Distance(image), 1e-12);
    qr.SolveR(work.view().data);
    EXPECT_LT(x.Distance(work), 1e-10);
    work = Times(a.Turned(), image);
    qr.SolveRTransposed(work.view().data);
    qr.SolveR(work.view().data);
    EXPECT_LT(x.Distance(work), 1e-8);
  }
}

TEST(DenseQr, ReportsAZeroColumn) {
  DenseQr qr(3, 2);
  Matrix a(2, 3);
  a.Fill([](int i, int) { return i == 0 ? 1 : 0; });
  Transpose(a.view(), qr.matrix());
  EXPECT_FALSE(qr.Factor(Executor::Serial()));
}

}  // namespace
}  // namespace conewire::linalg
