#include "solver/transform/natural_units.h"

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/cones/membership.h"

namespace conewire::internal {
namespace {

// A chain of n rows takes n iterations of conjugate gradients. They come in rounds of about this
// many visits of entries, a tenth of a second, between which the solve can stop.
constexpr int64_t kVisitsPerRound = 5e7;
constexpr int64_t kLeastIterationsPerRound = 5;
constexpr int64_t kMostIterationsPerRound = 1000;
constexpr int kMostRounds = 5;
constexpr double kFitTolerance = 1e-7;
// No factor is farther from 1 than about 1e30, so that no product of them overflows.
constexpr double kLargestLogarithm = 70;

// The logarithm of a row's factor is share * first + (1 - share) * second, for two of the unknowns.
struct RowFactor {
  int first;
  int second;
  double share = 0.5;

  double Of(const Vector& logs) const { return share * logs[first] + (1 - share) * logs[second]; }
};

// Numbers the unknowns from next on.
std::vector<RowFactor> RowFactors(int linear_rows, const std::vector<ConeBlock>& blocks,
                                  int& next) {
  using Kind = ConeBlock::Kind;
  std::vector<RowFactor> rows;
  for (int i = 0; i < linear_rows; ++i, ++next) rows.push_back({next, next});
  for (const ConeBlock& block : blocks) {
    if (block.kind == Kind::kSemidefinite) {
      for (int j = 0; j < block.order; ++j) {
        for (int i = j; i < block.order; ++i) rows.push_back({next + i, next + j});
      }
      next += block.order;
    } else if (block.kind == Kind::kRotated || block.kind == Kind::kPower) {
      rows.insert(rows.end(), {{next, next}, {next + 1, next + 1}});
      rows.insert(rows.end(), block.size - 2,
                  {next, next + 1, block.kind == Kind::kPower ? block.exponent : 0.5});
      next += 2;
    } else {
      rows.insert(rows.end(), block.size, {next, next});
      ++next;
    }
  }
  return rows;
}

// One equation for each number: its logarithm plus those of its factors is zero. The unknowns are
// those of the columns, of the objective, and of the rows of A and then G.
class LogarithmFit {
 public:
  explicit LogarithmFit(const Problem& problem)
      : objective_(static_cast<int>(problem.q.size())), unknowns_(objective_ + 1) {
    const int equalities = static_cast<int>(problem.b.size());
    rows_ = RowFactors(equalities + problem.dims.nonnegative, ConeBlocks(problem.dims), unknowns_);
    const Vector curvature = problem.P.diagonal();
    for (int j = 0; j < objective_; ++j) {
      Add(problem.q[j], {{objective_, 1}, {j, 1}});
      Add(curvature[j], {{objective_, 1}, {j, 2}});
      for (SparseMatrix::InnerIterator it(problem.A, j); it; ++it)
        AddInRow(it.value(), it.index(), j, 1);
      for (SparseMatrix::InnerIterator it(problem.G, j); it; ++it)
        AddInRow(it.value(), equalities + it.index(), j, 1);
    }
    for (int i = 0; i < std::ssize(rows_); ++i) {
      AddInRow(i < equalities ? problem.b[i] : problem.h[i - equalities], i, 0, 0);
    }
  }

  // The factors of the columns, and of the rows of A and then G.
  std::pair<Vector, Vector> Solve(linalg::Executor& executor) const {
    SparseMatrix design(std::ssize(targets_), unknowns_);
    design.setFromTriplets(entries_.begin(), entries_.end());
    Eigen::LeastSquaresConjugateGradient<SparseMatrix> fit(design);
    fit.setTolerance(kFitTolerance);
    fit.setMaxIterations(std::clamp(kVisitsPerRound / (design.nonZeros() + 1),
                                    kLeastIterationsPerRound, kMostIterationsPerRound));
    const Eigen::Map<const Vector> targets(targets_.data(), design.rows());
    Vector logs = Vector::Zero(unknowns_);
    for (int round = 0; round < kMostRounds && !targets_.empty() && !executor.ShouldStop();
         ++round) {
      const Vector better = fit.solveWithGuess(targets, logs);
      if (better.allFinite()) logs = better;
      if (fit.info() == Eigen::Success) break;
    }
    logs = logs.cwiseMax(-kLargestLogarithm).cwiseMin(kLargestLogarithm);
    Vector rows(rows_.size());
    for (int i = 0; i < rows.size(); ++i) rows[i] = std::exp(rows_[i].Of(logs));
    return {logs.head(objective_).array().exp(), std::move(rows)};
  }

 private:
  void Add(double value, std::initializer_list<std::pair<int, double>> terms) {
    if (value == 0) return;
    for (const auto& [unknown, weight] : terms) {
      if (weight != 0) entries_.emplace_back(static_cast<int>(targets_.size()), unknown, weight);
    }
    targets_.push_back(-std::log(std::abs(value)));
  }

  void AddInRow(double value, int row, int column, double column_weight) {
    const RowFactor& factor = rows_[row];
    Add(value,
        {{factor.first, factor.share}, {factor.second, 1 - factor.share}, {column, column_weight}});
  }

  int objective_;
  int unknowns_;
  std::vector<RowFactor> rows_;
  std::vector<Eigen::Triplet<double>> entries_;
  std::vector<double> targets_;
};

// The objective keeps its unit, so that the log shows its true values.
class Rescaled final : public TwoWayTransformation {
 public:
  Rescaled(const Problem& source, Vector columns, const Vector& rows)
      : scaled_(source),
        columns_(std::move(columns)),
        equalities_(rows.head(source.b.size())),
        rows_(rows.tail(source.h.size())) {
    for (const auto& [matrix, factors] :
         {std::pair{&scaled_.P, &columns_}, {&scaled_.A, &equalities_}, {&scaled_.G, &rows_}}) {
      for (int j = 0; j < matrix->cols(); ++j) {
        for (SparseMatrix::InnerIterator it(*matrix, j); it; ++it)
          it.valueRef() *= (*factors)[it.index()] * columns_[j];
      }
    }
    scaled_.q.array() *= columns_.array();
    scaled_.b.array() *= equalities_.array();
    scaled_.h.array() *= rows_.array();
  }

  const Problem& problem() const override { return scaled_; }

  Claim Undo(Claim claim, Point& point) const override {
    point.x.array() *= columns_.array();
    point.s.array() /= rows_.array();
    point.y.array() *= equalities_.array();
    point.z.array() *= rows_.array();
    return claim;
  }

  void Apply(Point& point) const override {
    point.x.array() /= columns_.array();
    point.s.array() *= rows_.array();
    point.y.array() /= equalities_.array();
    point.z.array() /= rows_.array();
  }

 private:
  Problem scaled_;
  Vector columns_;
  Vector equalities_;
  Vector rows_;
};

}  // namespace

std::unique_ptr<TwoWayTransformation> ToNaturalUnits(const Problem& source,
                                                     linalg::Executor& executor) {
  auto [columns, rows] = LogarithmFit(source).Solve(executor);
  return std::make_unique<Rescaled>(source, std::move(columns), rows);
}

}  // namespace conewire::internal
