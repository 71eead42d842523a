#include "solver/transform/shared_sums.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "solver/model/row_counts.h"

namespace conewire::internal {
namespace {

// Below this many entries, the Newton system is cheap whatever its form.
constexpr int64_t kLeastEntriesToShare = 20000;
// A shorter sum saves too little for its free variable and its equality.
constexpr int kShortestSum = 8;
// A variable is a row's own if it is in so few rows that are no bounds. An absolute value has two.
constexpr int kMostRowsOfOwnVariable = 2;
// Entries are multiples of each other to this share, which is a few roundings.
constexpr double kMultipleRounding = 1e-15;

using Entry = Eigen::Triplet<double>;

// A row without its own variables.
struct Sum {
  int row = 0;
  int length = 0;
  double first_value = 0;
  // Equal for sums that are multiples of each other, unless their rounding falls either way.
  uint64_t hash = 0;
};

// Nothing if the long rows are too few for any sharing to pay.
std::vector<bool> SharedColumns(const Problem& problem, int64_t wanted_saving) {
  const SparseMatrix& G = problem.G;
  const std::vector<int> lengths = EntriesOfRows(G, G.rows());
  int64_t in_long_rows = 0;
  for (const int length : std::span(lengths).first(problem.dims.nonnegative))
    in_long_rows += length >= kShortestSum ? length : 0;
  if (in_long_rows < wanted_saving) return {};
  std::vector<bool> shared(G.cols());
  for (int j = 0; j < G.cols(); ++j) {
    int64_t rows = problem.A.col(j).nonZeros();
    for (SparseMatrix::InnerIterator it(G, j); it && rows <= kMostRowsOfOwnVariable; ++it)
      rows += lengths[it.row()] > 1 ? 1 : 0;
    shared[j] = rows > kMostRowsOfOwnVariable;
  }
  return shared;
}

// The long ones, with those that may be multiples of each other side by side.
std::vector<Sum> SortedSums(const Problem& problem, const std::vector<bool>& shared) {
  constexpr uint64_t kMixer = 0x9E3779B97F4A7C15;
  std::vector<Sum> sums(problem.dims.nonnegative);
  for (int j = 0; j < std::ssize(shared); ++j) {
    if (!shared[j]) continue;
    for (SparseMatrix::InnerIterator it(problem.G, j); it && it.row() < std::ssize(sums); ++it) {
      if (it.value() == 0) continue;
      Sum& sum = sums[it.row()];
      if (sum.length++ == 0) sum = {it.index(), 1, it.value()};
      const auto ratio = std::bit_cast<uint32_t>(static_cast<float>(it.value() / sum.first_value));
      sum.hash = (std::rotl(sum.hash, 7) ^ (uint64_t{ratio} << 32 | j)) * kMixer;
    }
  }
  std::erase_if(sums, [](const Sum& sum) { return sum.length < kShortestSum; });
  std::ranges::sort(sums, {}, [](const Sum& sum) { return std::pair(sum.hash, sum.row); });
  return sums;
}

// Calls visit for each run of equal hashes that is worth a variable. Of two rows, the Newton solver
// makes no more than of one.
template <typename Visit>
void ForEachGroup(std::span<const Sum> sums, Visit visit) {
  for (size_t begin = 0, end = 0; begin < sums.size(); begin = end) {
    while (end < sums.size() && sums[end].hash == sums[begin].hash) ++end;
    if (end - begin > 2) visit(sums.subspan(begin, end - begin));
  }
}

class SharedSums final : public TwoWayTransformation {
 public:
  SharedSums(const Problem& source, std::span<const Sum> sums, const std::vector<bool>& shared)
      : source_(source), shared_(source) {
    const Eigen::Index n = source.q.size();
    const Eigen::Index p = source.b.size();
    const Rows rows = SharedPart(shared);
    std::vector<Entry> definitions;
    std::vector<Entry> uses;
    std::vector<bool> is_replaced(source.h.size());
    int count = 0;
    ForEachGroup(sums, [&](std::span<const Sum> group) {
      // With its largest entry at 1, the new variable has the size of those in the sum.
      const int model = group[0].row;
      double largest = 0;
      for (Rows::InnerIterator it(rows, model); it; ++it)
        largest = std::max(largest, std::abs(it.value()));
      for (Rows::InnerIterator it(rows, model); it; ++it)
        definitions.emplace_back(count, it.index(), it.value() / largest);
      for (const Sum& sum : group) {
        const double factor = sum.first_value / group[0].first_value;
        if (!IsMultiple(rows, sum.row, factor, model)) continue;
        is_replaced[sum.row] = true;
        uses.emplace_back(sum.row, count, factor * largest);
      }
      ++count;
    });
    definitions_.resize(count, n);
    definitions_.setFromTriplets(definitions.begin(), definitions.end());
    uses_.resize(source.h.size(), count);
    uses_.setFromTriplets(uses.begin(), uses.end());

    shared_.G.prune([&](auto i, auto j, double) { return !(is_replaced[i] && shared[j]); });
    shared_.G.conservativeResize(source.h.size(), n + count);
    shared_.G.rightCols(count) = uses_;
    std::vector<Entry> equalities;
    for (int j = 0; j < n; ++j) {
      for (SparseMatrix::InnerIterator it(source.A, j); it; ++it)
        equalities.emplace_back(it.index(), j, it.value());
    }
    for (const Entry& entry : definitions)
      equalities.emplace_back(p + entry.row(), entry.col(), entry.value());
    for (int k = 0; k < count; ++k) equalities.emplace_back(p + k, n + k, -1);
    shared_.A.resize(p + count, n + count);
    shared_.A.setFromTriplets(equalities.begin(), equalities.end());
    shared_.P.conservativeResize(n + count, n + count);
    shared_.P.makeCompressed();
    shared_.G.makeCompressed();
    shared_.q.conservativeResizeLike(Vector::Zero(n + count));
    shared_.b.conservativeResizeLike(Vector::Zero(p + count));
  }

  const Problem& problem() const override { return shared_; }

  Claim Undo(Claim claim, Point& point) const override {
    point.x.conservativeResize(source_.q.size());
    point.y.conservativeResize(source_.b.size());
    return claim;
  }

  void Apply(Point& point) const override {
    point.x = (Vector(shared_.q.size()) << point.x, definitions_ * point.x).finished();
    point.y = (Vector(shared_.b.size()) << point.y, uses_.transpose() * point.z).finished();
  }

 private:
  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  Rows SharedPart(const std::vector<bool>& shared) const {
    Rows rows = source_.G;
    rows.prune([&](auto /*i*/, auto j, double value) { return shared[j] && value != 0; });
    return rows;
  }

  static bool IsMultiple(const Rows& rows, int row, double factor, int model) {
    Rows::InnerIterator a(rows, row);
    Rows::InnerIterator b(rows, model);
    while (a && b && a.index() == b.index() &&
           std::abs(a.value() - factor * b.value()) <= kMultipleRounding * std::abs(a.value())) {
      ++a;
      ++b;
    }
    return !a && !b;
  }

  const Problem& source_;
  Problem shared_;
  // The new variables from the old ones, and their columns of G.
  SparseMatrix definitions_;
  SparseMatrix uses_;
};

}  // namespace

std::unique_ptr<TwoWayTransformation> ShareSums(const Problem& source) {
  const int64_t entries = source.P.nonZeros() + source.G.nonZeros() + source.A.nonZeros();
  if (entries < kLeastEntriesToShare) return nullptr;
  const std::vector<bool> shared = SharedColumns(source, entries / 2);
  if (shared.empty()) return nullptr;
  const std::vector<Sum> sums = SortedSums(source, shared);
  int64_t saving = 0;
  ForEachGroup(sums, [&](std::span<const Sum> group) {
    saving += (std::ssize(group) - 1) * (group[0].length - 1);
  });
  if (saving < entries / 2) return nullptr;
  return std::make_unique<SharedSums>(source, sums, shared);
}

}  // namespace conewire::internal
