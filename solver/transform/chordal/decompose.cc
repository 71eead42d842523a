#include "solver/transform/chordal/decompose.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "solver/transform/chordal/clique_tree.h"
#include "solver/transform/chordal/matrices.h"
#include "solver/transform/chordal/work.h"

namespace conewire::internal {
namespace chordal {
namespace {

struct ChosenBlock {
  SparseBlock data;
  CliqueTree tree;
  // The first row of each clique in the new problem, and the end of the last.
  std::vector<int> starts;

  int RowOf(int clique, const SparseBlock::Entry& entry) const {
    return starts[clique] +
           tree.cliques[clique].Row(tree.place_of[entry.i], tree.place_of[entry.j]);
  }
};

// Each block's cliques take its place among the rows. The ties follow the source's variables.
class CliqueProblem final : public TwoWayTransformation {
 public:
  CliqueProblem(const Problem& source, std::vector<ChosenBlock> blocks, linalg::Executor& executor)
      : source_(source), blocks_(std::move(blocks)), executor_(executor) {
    LayOutRows();
    problem_.h = Vector::Zero(problem_.dims.Rows());
    CopyForward(source.h, problem_.h);
    std::vector<Eigen::Triplet<double>> entries = KeptEntries();
    int variables = static_cast<int>(source.q.size());
    for (ChosenBlock& block : blocks_) {
      AddData(block, entries);
      AddTies(block, variables, entries);
      block.data = {block.data.cone, {}, {}};
    }
    problem_.G.resize(problem_.h.size(), variables);
    problem_.G.setFromTriplets(entries.begin(), entries.end());
    problem_.P = source.P;
    problem_.P.conservativeResize(variables, variables);
    problem_.P.makeCompressed();
    problem_.A = source.A;
    problem_.A.conservativeResize(source.A.rows(), variables);
    problem_.A.makeCompressed();
    problem_.q = Vector::Zero(variables);
    problem_.q.head(source.q.size()) = source.q;
    problem_.b = source.b;
    problem_.objective_offset = source.objective_offset;
  }

  const Problem& problem() const override { return problem_; }

  Claim Undo(Claim claim, Point& point) const override {
    Vector s = Vector::Zero(source_.h.size());
    Vector z = Vector::Zero(source_.h.size());
    for (const Stretch& kept : kept_) {
      s.segment(kept.from, kept.size) = point.s.segment(kept.to, kept.size);
      z.segment(kept.from, kept.size) = point.z.segment(kept.to, kept.size);
    }
    for (const ChosenBlock& block : blocks_) {
      const int begin = block.data.cone.begin;
      AddUp(block.tree, &point.s[block.starts[0]], &s[begin]);
      if (claim == Claim::kDualInfeasible) continue;
      // A certificate must be exact to more digits than a margin leaves.
      Complete(block.tree, &point.z[block.starts[0]], /*with_margin=*/claim == Claim::kOptimal,
               &z[begin], executor_);
    }
    point.x.conservativeResize(source_.q.size());
    point.s = std::move(s);
    point.z = std::move(z);
    return claim;
  }

  void Apply(Point& point) const override {
    Vector s = Vector::Zero(problem_.h.size());
    Vector z = s;
    CopyForward(point.s, s);
    CopyForward(point.z, z);
    for (const ChosenBlock& block : blocks_) {
      const int begin = block.data.cone.begin;
      SplitUp(block.tree, &point.s[begin], &s[block.starts[0]], executor_);
      Restrict(block.tree, &point.z[begin], &z[block.starts[0]]);
    }
    Vector x = Vector::Zero(problem_.q.size());
    x.head(point.x.size()) = point.x;
    // Each tie passes what its child's row misses on to the parent's.
    Vector missing = problem_.h - s - problem_.G * x;
    for (Eigen::Index tie = point.x.size(); tie < x.size(); ++tie) {
      const int* rows = problem_.G.innerIndexPtr() + problem_.G.outerIndexPtr()[tie];
      x[tie] = missing[rows[0]];
      missing[rows[1]] += x[tie];
    }
    point.x = std::move(x);
    point.s = std::move(s);
    point.z = std::move(z);
  }

 private:
  // Rows that are the same in both problems.
  struct Stretch {
    int from;
    int to;
    int size;
  };

  void LayOutRows() {
    problem_.dims = source_.dims;
    std::vector<int>& orders = problem_.dims.semidefinite;
    orders.clear();
    auto block = blocks_.begin();
    int from = 0;
    int to = 0;
    for (const ConeBlock& cone : ConeBlocks(source_.dims)) {
      if (cone.kind != ConeBlock::Kind::kSemidefinite) continue;
      if (block == blocks_.end() || block->data.cone.begin != cone.begin) {
        orders.push_back(cone.order);
        continue;
      }
      kept_.push_back({from, to, cone.begin - from});
      block->starts = {to + cone.begin - from};
      for (const Clique& clique : block->tree.cliques) {
        orders.push_back(clique.order());
        block->starts.push_back(block->starts.back() + PackedSize(clique.order()));
      }
      from = cone.begin + cone.size;
      to = block->starts.back();
      ++block;
    }
    kept_.push_back({from, to, static_cast<int>(source_.h.size()) - from});
  }

  void CopyForward(const Vector& from, Vector& to) const {
    for (const Stretch& kept : kept_)
      to.segment(kept.to, kept.size) = from.segment(kept.from, kept.size);
  }

  std::vector<Eigen::Triplet<double>> KeptEntries() const {
    std::vector<Eigen::Triplet<double>> entries;
    for (int j = 0; j < source_.G.cols(); ++j) {
      for (SparseMatrix::InnerIterator it(source_.G, j); it; ++it) {
        const Stretch& kept =
            *(std::ranges::upper_bound(kept_, it.index(), {}, &Stretch::from) - 1);
        const int offset = it.index() - kept.from;
        if (offset < kept.size) entries.emplace_back(kept.to + offset, j, it.value());
      }
    }
    return entries;
  }

  void AddData(const ChosenBlock& block, std::vector<Eigen::Triplet<double>>& entries) {
    for (const SparseBlock::Entry& entry : block.data.constants)
      problem_.h[block.RowOf(block.tree.OwnerOf(entry), entry)] = entry.value;
    for (const SparseBlock::Column& column : block.data.columns) {
      block.tree.Distribute(column, [&](int clique, const SparseBlock::Entry& entry) {
        entries.emplace_back(block.RowOf(clique, entry), column.variable, entry.value);
      });
    }
  }

  static void AddTies(const ChosenBlock& block, int& variables,
                      std::vector<Eigen::Triplet<double>>& entries) {
    for (size_t k = 0; k < block.tree.cliques.size(); ++k) {
      const Clique& clique = block.tree.cliques[k];
      for (int j = clique.own; j < clique.order(); ++j) {
        for (int i = j; i < clique.order(); ++i, ++variables) {
          const int row = block.tree.cliques[clique.parent].Row(clique.places[i], clique.places[j]);
          entries.emplace_back(block.starts[k] + PackedIndex(clique.order(), i, j), variables, 1);
          entries.emplace_back(block.starts[clique.parent] + row, variables, -1);
        }
      }
    }
  }

  const Problem& source_;
  std::vector<ChosenBlock> blocks_;
  linalg::Executor& executor_;
  std::vector<Stretch> kept_;
  Problem problem_;
};

// Whether the new problem's rows and entries can be counted in an int.
bool CanBeIndexed(const Problem& source, const std::vector<ChosenBlock>& blocks) {
  int64_t count = source.h.size() + source.q.size() + source.G.nonZeros();
  for (const ChosenBlock& block : blocks) {
    for (const Clique& clique : block.tree.cliques)
      count += int64_t{2} * PackedSize(clique.order());
  }
  return count < std::numeric_limits<int>::max();
}

}  // namespace
}  // namespace chordal

Decomposition Decompose(const Problem& source, const DecompositionRule& rule,
                        const linalg::Executor& executor, linalg::Executor& point_executor) {
  const std::vector<int>& orders = source.dims.semidefinite;
  if (orders.empty() || std::ranges::max(orders) < rule.least_order) return {};
  Decomposition decomposition;
  for (const int order : orders) decomposition.whole_work += chordal::BlockWork(order, 0);
  double saved = 0;
  std::vector<chordal::ChosenBlock> chosen;
  for (chordal::SparseBlock& block :
       chordal::FindSparseBlocks(source, rule.least_order, rule.densest, executor)) {
    const double whole = chordal::WholeWork(block);
    decomposition.whole_work += whole - chordal::BlockWork(block.cone.order, 0);
    std::optional<chordal::CliqueTree> tree = chordal::FindCliques(block, executor);
    if (!tree || executor.ShouldStop()) return {};
    const double work = chordal::WorkOfCliques(block, *tree, executor);
    if (tree->cliques.size() < 2 || whole < rule.least_gain * work) continue;
    saved += whole - work;
    decomposition.cliques += static_cast<int>(tree->cliques.size());
    chosen.push_back({std::move(block), *std::move(tree), {}});
  }
  const double whole = decomposition.whole_work;
  if (chosen.empty() || whole < std::max(rule.least_work, rule.least_gain * (whole - saved)) ||
      !chordal::CanBeIndexed(source, chosen) || executor.ShouldStop()) {
    return {};
  }
  decomposition.gain = whole / (whole - saved);
  decomposition.transformation =
      std::make_unique<chordal::CliqueProblem>(source, std::move(chosen), point_executor);
  return decomposition;
}

}  // namespace conewire::internal
