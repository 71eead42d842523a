#include "solver/kkt/schur/schur_block.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "solver/cones/packed_matrix.h"
#include "solver/linalg/dense/dense.h"
#include "solver/linalg/runtime/stop_check.h"
#include "solver/linalg/simd/multiversion.h"
#include "solver/linalg/simd/vector_kernels.h"

namespace conewire::internal {
namespace {

constexpr ptrdiff_t kLanes = SchurBlock::kLanes;
// A matrix is a square if each entry agrees with that square to some fifty roundings.
constexpr double kSquareRounding = 1e-14;

// Measured costs in nanoseconds. Two dense products take the cube of the order over the first of
// these, the second for each entry, and the third to start.
constexpr double kCubesPerNanosecond = 10;
constexpr double kCostOfProductEntry = 3;
constexpr double kCostToStartProducts = 300;
// A multiplication and addition in a vector's lane.
constexpr double kCostOfTerm = 0.15;
// A round of stars, for each entry that it forms and each row that it gathers.
constexpr double kCostOfStarEntry = 1.5;
constexpr double kCostOfStarRow = 10;
// Adding one entry to the complement.
constexpr double kCostToStoreEntry = 2;

// entries += (x y' + y x') at each place, lane by lane.
CONEWIRE_MULTIVERSION
void AddOuterProducts(int count, const SchurBlock::Place* places, const double* x, const double* y,
                      double* __restrict entries) {
  for (int k = 0; k < count; ++k, entries += kLanes) {
    const ptrdiff_t i = places[k].row * kLanes;
    const ptrdiff_t j = places[k].col * kLanes;
#pragma omp simd
    for (int lane = 0; lane < kLanes; ++lane) {
      entries[lane] += x[i + lane] * y[j + lane] + x[j + lane] * y[i + lane];
    }
  }
}

CONEWIRE_MULTIVERSION
void SumTerms(int first, int last, const int* starts, const SchurBlock::Term* terms,
              const double* entries, double* __restrict columns) {
  using Half [[gnu::vector_size(kLanes * 4)]] = double;
  for (int b = first; b < last; ++b) {
    Half low = {};
    Half high = {};
    for (int k = starts[b]; k < starts[b + 1]; ++k) {
      const double* entry = entries + terms[k].index * kLanes;
      Half half;
      std::memcpy(&half, entry, sizeof half);
      low += terms[k].weight * half;
      std::memcpy(&half, entry + kLanes / 2, sizeof half);
      high += terms[k].weight * half;
    }
    std::memcpy(columns + b * kLanes, &low, sizeof low);
    std::memcpy(columns + b * kLanes + kLanes / 2, &high, sizeof high);
  }
}

// packed += sign (x y' + y x'), in the leading columns.
CONEWIRE_MULTIVERSION
void AddPackedProduct(int order, int leading, double sign, const double* x, const double* y,
                      double* __restrict packed) {
  for (int j = 0; j < leading; packed += order - j, ++j) {
    const double xj = sign * kRootTwo * x[j];
    const double yj = sign * kRootTwo * y[j];
    packed[0] += 2 * sign * x[j] * y[j];
    for (int i = j + 1; i < order; ++i) packed[i - j] += x[i] * yj + y[i] * xj;
  }
}

void Grow(Vector& vector, Eigen::Index size) {
  if (vector.size() < size) vector.resize(size);
}

}  // namespace

void SchurBlock::Scratch::Fit(const SchurBlock& block) {
  const Eigen::Index order = block.order_;
  Grow(entries, kLanes * std::ssize(block.places_));
  Grow(star_vectors, (2 * kLanes + 1) * order);
  Grow(columns, kLanes * std::ssize(block.variables_));
  if (std::ranges::count(block.by_products_, true) > 0) Grow(matrices, 2 * order * order);
}

SchurBlock::SchurBlock(const SparseMatrix& G, const BlockColumns& columns, int block, int order)
    : order_(order) {
  const int width = columns.width(block);
  std::vector<int> counts(width);
  columns.ForEachEntry(G, block, [&](int a, int /*row*/, double /*value*/) { ++counts[a]; });
  std::vector<int> sorted(width);
  std::iota(sorted.begin(), sorted.end(), 0);
  std::ranges::stable_sort(sorted, [&](int a, int b) { return counts[a] > counts[b]; });
  term_starts_ = {0};
  for (const int a : sorted) {
    variables_.push_back(columns.columns(block)[a]);
    term_starts_.push_back(term_starts_.back() + counts[a]);
  }

  std::vector<int> diagonal_rows(order);
  for (int j = 0; j < order; ++j) diagonal_rows[j] = PackedIndex(order, j, j);
  std::vector<int> place_of_row(PackedSize(order), -1);
  terms_.resize(term_starts_.back());
  needed_.resize(width);
  for (int a = width - 1; a >= 0; --a) {
    int entry = columns.first_entries(block)[sorted[a]];
    for (int k = term_starts_[a]; k < term_starts_[a + 1]; ++k, ++entry) {
      const int row = G.innerIndexPtr()[entry] - columns.row_begin(block);
      if (place_of_row[row] < 0) {
        place_of_row[row] = static_cast<int>(places_.size());
        const auto j = static_cast<int>(std::ranges::upper_bound(diagonal_rows, row) -
                                        diagonal_rows.begin() - 1);
        places_.push_back({j + row - diagonal_rows[j], j});
      }
      const Place place = places_[place_of_row[row]];
      terms_[k] = {place_of_row[row],
                   G.valuePtr()[entry] * (place.row == place.col ? 1 : kRootTwo)};
    }
    needed_[a] = static_cast<int>(places_.size());
  }

  std::vector<int> degrees(order);
  star_starts_ = {0};
  rays_.resize(terms_.size());
  for (int a = 0; a < width; ++a) {
    if (!FindSquare(a)) FindStars(a, degrees);
    star_starts_.push_back(static_cast<int>(stars_.size()));
  }
  ChooseProducts();
}

bool SchurBlock::FindSquare(int column) {
  const int begin = term_starts_[column];
  const int count = term_starts_[column + 1] - begin;
  const Term* terms = &terms_[begin];
  const auto place = [&](int k) { return places_[terms[k].index]; };
  int size = 0;
  while (size < count && place(size).col == place(0).col) ++size;
  if (size < 2 || count != PackedSize(size) || place(0).row != place(0).col) return false;

  // The first column of the matrix gives f, scaled as the f of a star f f' + f f'.
  const double sign = std::copysign(1.0, terms[0].weight);
  Term* f = &rays_[begin];
  f[0] = {place(0).row, std::sqrt(sign * terms[0].weight / 2)};
  for (int i = 1; i < size; ++i) f[i] = {place(i).row, sign * terms[i].weight / (4 * f[0].weight)};
  for (int j = 0, k = 0; j < size; ++j) {
    for (int i = j; i < size; ++i, ++k) {
      const double weight = sign * (i == j ? 2 : 4) * f[i].weight * f[j].weight;
      if (place(k).row != f[i].index || place(k).col != f[j].index ||
          !(std::abs(weight - terms[k].weight) < kSquareRounding * std::abs(weight))) {
        return false;
      }
    }
  }
  stars_.push_back({sign > 0 ? kPositiveSquare : kNegativeSquare, begin, begin + size});
  return true;
}

// Gives each entry to its busier index, which finds the few rows that cover an arrow-shaped matrix.
void SchurBlock::FindStars(int column, std::vector<int>& degrees) {
  const std::span<const Term> terms(terms_.begin() + term_starts_[column],
                                    terms_.begin() + term_starts_[column + 1]);
  for (const Term& term : terms) {
    ++degrees[places_[term.index].row];
    ++degrees[places_[term.index].col];
  }
  std::vector<std::pair<int, Term>> centered;
  centered.reserve(terms.size());
  for (const Term& term : terms) {
    auto [other, center] = places_[term.index];
    if (degrees[other] > degrees[center]) std::swap(other, center);
    centered.push_back({center, {other, term.weight / 2}});
  }
  for (const auto& [center, ray] : centered) degrees[center] = degrees[ray.index] = 0;
  const auto by_center = [](const auto& a, const auto& b) { return a.first < b.first; };
  if (!std::ranges::is_sorted(centered, by_center)) std::ranges::stable_sort(centered, by_center);

  int next = term_starts_[column];
  for (const auto& [center, ray] : centered) {
    if (next == term_starts_[column] || stars_.back().center != center) {
      stars_.push_back({center, next, next});
    }
    rays_[next] = ray;
    stars_.back().end = ++next;
  }
}

std::vector<SchurBlock::Square> SchurBlock::WideSquares() const {
  // A narrower square has too few terms to lose digits by their cancellation.
  constexpr int kLeastWidth = 10;
  std::vector<Square> squares;
  for (size_t a = 0; a < variables_.size(); ++a) {
    const Star& star = stars_[star_starts_[a]];
    if (star.center >= 0 || star.end - star.begin < std::max(kLeastWidth, order_ / 2)) continue;
    Vector root = Vector::Zero(order_);
    for (int k = star.begin; k < star.end; ++k) root[rays_[k].index] = kRootTwo * rays_[k].weight;
    squares.push_back({variables_[a], star.center == kPositiveSquare ? 1.0 : -1.0, root});
  }
  return squares;
}

void SchurBlock::ChooseProducts() {
  const int width = static_cast<int>(variables_.size());
  const double order = order_;
  const double products_cost =
      order * order * (order / kCubesPerNanosecond + kCostOfProductEntry) + kCostToStartProducts;
  const auto stars = [&](int a) { return star_starts_[a + 1] - star_starts_[a]; };
  by_products_.resize(width);
  for (int a = 0; a < width; ++a) {
    // Lanes with about as many stars share the cost of a round.
    const int first = a - a % kLanes;
    int sharing = 0;
    for (int b = first; b < std::min(width, first + kLanes); ++b) {
      sharing += 2 * stars(b) > stars(a) ? 1 : 0;
    }
    const int rays = stars_[star_starts_[a + 1] - 1].end - term_starts_[a];
    const double stars_cost =
        kCostOfTerm * order * rays +
        stars(a) * (kCostOfStarEntry * needed_[a] + kCostOfStarRow * order) / sharing;
    by_products_[a] = products_cost < stars_cost && stars(a) > 1;
    nanoseconds_ += std::min(products_cost, stars_cost) + kCostToStoreEntry * (width - a) +
                    kCostOfTerm * (term_starts_.back() - term_starts_[a]);
  }
}

void SchurBlock::AddStars(int first, int round, int needed, linalg::MatrixView V,
                          Scratch& scratch) const {
  double* x = scratch.star_vectors.data();
  double* y = x + ptrdiff_t{kLanes} * order_;
  double* sum = y + ptrdiff_t{kLanes} * order_;
  for (int lane = 0; lane < kLanes; ++lane) {
    const int a = first + lane;
    const double* vector = V.data;
    const double* center = V.data;
    double weight = 0;
    if (a < std::ssize(variables_) && !by_products_[a] &&
        star_starts_[a] + round < star_starts_[a + 1]) {
      const Star& star = stars_[star_starts_[a] + round];
      center = star.center >= 0 ? V.col(star.center) : sum;
      vector = V.col(rays_[star.begin].index);
      weight = rays_[star.begin].weight;
      if (star.end - star.begin > 1) {
        for (int i = 0; i < order_; ++i) sum[i] = weight * vector[i];
        for (int k = star.begin + 1; k < star.end; ++k) {
          linalg::AddMultiple(order_, rays_[k].weight, V.col(rays_[k].index), sum);
        }
        vector = sum;
        weight = star.center == kNegativeSquare ? -1 : 1;
      }
    }
    for (ptrdiff_t i = 0; i < order_; ++i) {
      x[i * kLanes + lane] = weight * vector[i];
      y[i * kLanes + lane] = center[i];
    }
  }
  AddOuterProducts(needed, places_.data(), x, y, scratch.entries.data());
}

void SchurBlock::AddByProducts(int column, linalg::MatrixView V, Scratch& scratch,
                               linalg::Executor& executor) const {
  const linalg::MatrixView matrix = linalg::SquareView(scratch.matrices.data(), order_);
  const linalg::MatrixView half = linalg::SquareView(matrix.col(order_), order_);
  std::fill(matrix.data, half.data, 0.0);
  for (int k = term_starts_[column]; k < term_starts_[column + 1]; ++k) {
    const auto [i, j] = places_[terms_[k].index];
    matrix(i, j) = terms_[k].weight * (i == j ? 1 : 0.5);
  }
  linalg::MirrorLower(matrix);
  using linalg::Op;
  linalg::Multiply(1, V, Op::kPlain, matrix, Op::kPlain, 0, half, executor);
  linalg::MultiplyLower(1, half, Op::kPlain, V, Op::kPlain, 0, matrix, executor);
  for (ptrdiff_t k = 0; k < needed_[column]; ++k) {
    scratch.entries[k * kLanes + column % kLanes] = matrix(places_[k].row, places_[k].col);
  }
}

void SchurBlock::ScaleColumns(linalg::MatrixView T, int leading, linalg::MatrixView scaled,
                              double* spare) const {
  for (int a = 0; a < scaled.cols; ++a) {
    std::fill_n(scaled.col(a), scaled.rows, 0.0);
    for (int s = star_starts_[a]; s < star_starts_[a + 1]; ++s) {
      const Star& star = stars_[s];
      std::fill_n(spare, order_, 0.0);
      for (int k = star.begin; k < star.end; ++k)
        linalg::AddMultiple(order_, rays_[k].weight, T.col(rays_[k].index), spare);
      AddPackedProduct(order_, leading, star.center == kNegativeSquare ? -1 : 1, spare,
                       star.center >= 0 ? T.col(star.center) : spare, scaled.col(a));
    }
  }
}

void SchurBlock::ComputeBatch(int batch, linalg::MatrixView V, Scratch& scratch,
                              linalg::Executor& executor) const {
  const int width = static_cast<int>(variables_.size());
  const int first = batch * kLanes;
  const int last = std::min(width, first + kLanes);
  scratch.entries.head(ptrdiff_t{kLanes} * needed_[first]).setZero();
  linalg::StopCheck check(executor);
  int rounds = 0;
  for (int a = first; a < last; ++a) {
    if (by_products_[a]) {
      if (check.ShouldStop(int64_t{order_} * order_)) return;
      AddByProducts(a, V, scratch, executor);
    } else {
      rounds = std::max(rounds, star_starts_[a + 1] - star_starts_[a]);
    }
  }
  int leading = first;
  while (leading < last && by_products_[leading]) ++leading;
  for (int round = 0; round < rounds; ++round) {
    if (check.ShouldStop(kLanes * (order_ + needed_[leading]))) return;
    AddStars(first, round, needed_[leading], V, scratch);
  }
  SumTerms(first, width, term_starts_.data(), terms_.data(), scratch.entries.data(),
           scratch.columns.data());
}

}  // namespace conewire::internal
