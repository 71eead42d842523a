#include "solver/transform/chordal/unused_entries.h"

#include <algorithm>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "solver/model/row_counts.h"
#include "solver/transform/chordal/complex_block.h"
#include "solver/transform/chordal/matrices.h"
#include "solver/transform/chordal/row_layout.h"
#include "solver/transform/chordal/work.h"

namespace conewire::internal {
namespace chordal {
namespace {

// A block in which more of the entries are used has no small cliques.
constexpr double kLeastUnusedShare = 0.5;
// Splitting is likely to solve the whole block in the work of an interior-point solve whose
// iterations each take this many times that of the cone alone.
constexpr double kConesPerSplitting = 30;

// The variables that are in nothing but one or two rows of G of their own, by the first of those.
std::vector<int> FindLoneVariables(const Problem& problem, const std::vector<int>& counts) {
  std::vector<bool> is_curved(problem.q.size());
  for (int j = 0; j < problem.P.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(problem.P, j); it; ++it)
      is_curved[j] = is_curved[it.index()] = true;
  }
  std::vector<int> lone(problem.h.size(), -1);
  for (int j = 0; j < problem.G.cols(); ++j) {
    if (is_curved[j] || problem.q[j] != 0 || problem.A.col(j).nonZeros() > 0) continue;
    SparseMatrix::InnerIterator it(problem.G, j);
    if (!it || problem.G.col(j).nonZeros() > 2) continue;
    const int first = it.index();
    while (it && counts[it.index()] == 1 && it.value() != 0) ++it;
    if (!it) lone[first] = j;
  }
  return lone;
}

// What completes a block.
struct Completion {
  // Those of its unused entries.
  std::vector<int> variables;
  bool is_complex = false;
};

// Lists the other entries as the block's constants. Nothing if they are too many.
std::optional<SparseBlock> FindUsedEntries(const Problem& problem, const ConeBlock& cone,
                                           const std::vector<int>& lone, Completion& completion) {
  const auto rows = std::span(lone).subspan(cone.begin, cone.size);
  const int64_t candidates = cone.size - std::ranges::count(rows, -1);
  if (static_cast<double>(2 * candidates) < kLeastUnusedShare * cone.size) return std::nullopt;
  completion.is_complex = IsComplex(problem, cone);
  std::vector<bool> is_unused(cone.size);
  SparseBlock block = {.cone = cone, .constants = {}, .columns = {}, .is_variable = true};
  for (int j = 0, row = 0; j < cone.order; ++j) {
    ++row;
    for (int i = j + 1; i < cone.order; ++i, ++row) {
      const int variable = rows[row];
      if (variable >= 0 && (completion.is_complex || problem.G.col(variable).nonZeros() == 1)) {
        completion.variables.push_back(variable);
        for (SparseMatrix::InnerIterator it(problem.G, variable); it; ++it)
          is_unused[it.index() - cone.begin] = true;
      }
      if (!is_unused[row]) block.constants.push_back({i, j, 0});
    }
  }
  if (static_cast<double>(block.constants.size()) > (1 - kLeastUnusedShare) * cone.size)
    return std::nullopt;
  return block;
}

// The rows of a clique are copies of the block's.
class SubmatrixProblem final : public TwoWayTransformation {
 public:
  SubmatrixProblem(const Problem& source, std::vector<ChosenBlock> blocks,
                   std::vector<Completion> completions, linalg::Executor& executor)
      : source_(source),
        blocks_(std::move(blocks)),
        completions_(std::move(completions)),
        executor_(executor),
        layout_(source.dims, blocks_) {
    problem_.dims = layout_.dims();
    problem_.h = layout_.Forward(source.h);
    std::vector<Eigen::Triplet<double>> entries = layout_.KeptEntries(source.G);
    const Eigen::SparseMatrix<double, Eigen::RowMajor> by_rows = source.G;
    for (ChosenBlock& block : blocks_) {
      ForEachRow(block.tree, [&](int part, int whole, bool /*owned*/) {
        const int row = block.starts[0] + part;
        problem_.h[row] = source.h[block.data.cone.begin + whole];
        for (decltype(by_rows)::InnerIterator it(by_rows, block.data.cone.begin + whole); it; ++it)
          entries.emplace_back(row, it.index(), it.value());
      });
      block.data.constants = {};
    }
    SparseMatrix G(problem_.h.size(), source.q.size());
    G.setFromTriplets(entries.begin(), entries.end());
    SelectVariables(G);
    problem_.G = G * selection_;
    problem_.A = source.A * selection_;
    problem_.P = selection_.transpose() * source.P * selection_;
    problem_.q = selection_.transpose() * source.q;
    problem_.b = source.b;
    problem_.objective_offset = source.objective_offset;
  }

  const Problem& problem() const override { return problem_; }

  Claim Undo(Claim claim, Point& point) const override {
    Vector x = selection_ * point.x;
    Vector s = layout_.Back(point.s);
    Vector z = layout_.Back(point.z);
    const bool is_optimum = claim == Claim::kOptimal;
    for (size_t k = 0; k < blocks_.size(); ++k) {
      const ChosenBlock& block = blocks_[k];
      const int begin = block.data.cone.begin;
      AddUp(block.tree, &point.z[block.starts[0]], &z[begin]);
      if (claim == Claim::kPrimalInfeasible) continue;
      Complete(block.tree, &point.s[block.starts[0]], /*with_margin=*/is_optimum, &s[begin],
               executor_);
      if (completions_[k].is_complex) AverageTwins(block.data.cone, s);
      for (const int j : completions_[k].variables) {
        const SparseMatrix::InnerIterator it(source_.G, j);
        x[j] = ((is_optimum ? source_.h[it.index()] : 0) - s[it.index()]) / it.value();
      }
    }
    point.x = std::move(x);
    point.s = std::move(s);
    point.z = std::move(z);
    return claim;
  }

  void Apply(Point& point) const override {
    Vector s = layout_.Forward(point.s);
    Vector z = layout_.Forward(point.z);
    for (const ChosenBlock& block : blocks_) {
      const int begin = block.data.cone.begin;
      Restrict(block.tree, &point.s[begin], &s[block.starts[0]]);
      SplitUp(block.tree, &point.z[begin], &z[block.starts[0]], executor_);
    }
    point.x = Vector(selection_.transpose() * point.x);
    point.s = std::move(s);
    point.z = std::move(z);
  }

 private:
  // Keeps all but those that have lost their rows.
  void SelectVariables(const SparseMatrix& G) {
    std::vector<Eigen::Triplet<double>> ones;
    for (int j = 0; j < G.cols(); ++j) {
      if (G.col(j).nonZeros() > 0 || source_.G.col(j).nonZeros() == 0)
        ones.emplace_back(j, static_cast<int>(ones.size()), 1);
    }
    selection_.resize(G.cols(), std::ssize(ones));
    selection_.setFromTriplets(ones.begin(), ones.end());
  }

  const Problem& source_;
  std::vector<ChosenBlock> blocks_;
  std::vector<Completion> completions_;
  linalg::Executor& executor_;
  RowLayout layout_;
  // The source's x is this times the new one, but for what completes the blocks.
  SparseMatrix selection_;
  Problem problem_;
};

}  // namespace
}  // namespace chordal

Decomposition DropUnusedEntries(const Problem& source, const DecompositionRule& rule,
                                const linalg::Executor& executor,
                                linalg::Executor& point_executor) {
  const auto may_be_variable = [&](int order) {
    return order >= rule.least_order && 2.0 * static_cast<double>(source.q.size()) >=
                                            chordal::kLeastUnusedShare * PackedSize(order);
  };
  if (std::ranges::none_of(source.dims.semidefinite, may_be_variable)) return {};
  const std::vector<int> counts = EntriesOfRows(source.G, source.G.rows());
  const std::vector<int> lone = chordal::FindLoneVariables(source, counts);
  Decomposition decomposition;
  double saved = 0;
  std::vector<chordal::ChosenBlock> chosen;
  std::vector<chordal::Completion> completions;
  for (const ConeBlock& cone : ConeBlocks(source.dims)) {
    if (cone.order == 0) continue;
    const double cone_work = chordal::BlockWork(cone.order, 0);
    decomposition.whole_work += cone_work;
    if (!may_be_variable(cone.order)) continue;
    chordal::Completion completion;
    auto block = chordal::FindUsedEntries(source, cone, lone, completion);
    if (!block) continue;
    std::optional<chordal::CliqueTree> tree = chordal::FindCliques(*block, executor);
    if (!tree || executor.ShouldStop()) return {};
    const auto width = static_cast<double>(completion.variables.size() + block->constants.size());
    const double whole = chordal::BlockWork(cone.order, width) + chordal::FrontWork(width, width);
    decomposition.whole_work += whole - cone_work;
    double work = 0;
    for (const chordal::Clique& clique : tree->cliques)
      work += chordal::SubmatrixWork(clique.order(), clique.shared());
    if (tree->cliques.size() < 2 ||
        rule.least_gain * work > std::min(whole, chordal::kConesPerSplitting * cone_work)) {
      continue;
    }
    saved += whole - work;
    decomposition.cliques += static_cast<int>(tree->cliques.size());
    chosen.push_back({*std::move(block), *std::move(tree), {}});
    completions.push_back(std::move(completion));
  }
  if (chosen.empty() || !rule.IsMetBy(decomposition.whole_work, saved) ||
      !chordal::CanBeIndexed(source, chosen, 1 + std::ranges::max(counts))) {
    return {};
  }
  decomposition.gain = decomposition.whole_work / (decomposition.whole_work - saved);
  decomposition.transformation = std::make_unique<chordal::SubmatrixProblem>(
      source, std::move(chosen), std::move(completions), point_executor);
  return decomposition;
}

}  // namespace conewire::internal
