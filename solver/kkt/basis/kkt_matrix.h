#ifndef CONEWIRE_SOLVER_KKT_BASIS_KKT_MATRIX_H_
#define CONEWIRE_SOLVER_KKT_BASIS_KKT_MATRIX_H_

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "solver/linalg/ldl/dense_ldl.h"
#include "solver/linalg/ldl/sparse_ldl.h"

namespace conewire::internal {

// An analysed sparse pattern. It can serve the next matrix of the same pattern.
struct SparseAnalysis {
  std::vector<int8_t> signs;
  std::vector<int> col_starts;
  std::vector<int> row_indices;
  std::unique_ptr<linalg::SparseLdl> ldl;
};

// The symmetric quasi-definite matrix of a Newton system, sparse or dense, and its factor. Its
// nodes are the variables, the equalities, then what the cones add.
//
// First each part of the system declares its entries. After Analyze, each factorization is Reset,
// the parts' additions, and Factor.
class KktMatrix {
 public:
  // Names a run of declared entries.
  using Handle = int64_t;

  KktMatrix(int variables, int equalities, bool dense);

  bool dense() const { return dense_; }
  int size() const { return static_cast<int>(signs_.size()); }

  // Adds nodes with pivots of the given sign, and returns the first. Sparse only.
  int AddNodes(int count, int sign);
  void AddConstant(int row, int col, double value) { constants_.push_back({row, col, value}); }
  // The handle of the next entry that Declare adds; those after it follow on.
  Handle next_handle() const { return declared_count_; }
  // An entry that changes from one factorization to the next. Sparse only.
  void Declare(int row, int col) {
    declared_.push_back({std::max(row, col), std::min(row, col)});
    ++declared_count_;
  }
  // The same for all pairs of some nodes, in either kind of matrix.
  Handle DeclareClique(std::span<const int> nodes);

  // Takes over an earlier analysis if its pattern is the same. False if the executor says stop.
  bool Analyze(std::shared_ptr<SparseAnalysis> analysis, linalg::Executor& executor,
               const linalg::LdlOptions& options = {});
  std::shared_ptr<SparseAnalysis> analysis() const { return analysis_; }

  int64_t factor_entries() const;
  double factor_flops() const;
  int64_t Bytes(int threads) const;

  // False if the executor says stop.
  bool Reset(linalg::Executor& executor);
  double& diagonal(int node) { return values_[diagonal_places_[node]]; }
  double& entry(Handle handle) { return values_[places_[handle]]; }
  // Adds term(b) to the clique's entry (b, a), for each b from a on.
  template <typename Term>
  void AddToClique(Handle clique, std::span<const int> nodes, int a, Term term);
  // Dense only.
  linalg::MatrixView view() { return dense_ldl_->matrix(); }

  linalg::FactorReport Factor(linalg::Executor& executor);
  void Solve(double* x, linalg::Executor& executor);
  void SolvePair(double* first, double* second, linalg::Executor& executor);

 private:
  struct Place {
    int row;
    int col;
  };
  struct Constant {
    int row;
    int col;
    double value;
  };
  // Its pairs are listed only in Compress, which can be stopped.
  struct Clique {
    // How many of declared_ come before it, and where its nodes end in clique_nodes_.
    int declared_before;
    int nodes_end;
  };

  // Calls visit(row, col, id) for each constant, with the complement of its index, and then for
  // each declared entry, with its handle. These return false if the executor says stop.
  template <typename Visit>
  bool ForEachEntry(const linalg::Executor& executor, Visit visit) const;
  bool Compress(SparseAnalysis& pattern, linalg::Executor& executor);
  bool KeepConstants(const SparseAnalysis& pattern, linalg::Executor& executor);

  bool dense_;
  std::vector<int8_t> signs_;
  // With row >= col. A sparse matrix drops these lists once it is compressed.
  std::vector<Constant> constants_;
  std::vector<Place> declared_;
  std::vector<Clique> cliques_;
  std::vector<int> clique_nodes_;
  Handle declared_count_ = 0;

  std::vector<int> places_;
  const int* diagonal_places_ = nullptr;
  std::vector<int> dense_diagonal_places_;
  // What Reset restores: all values or, where no others change, the diagonal ones.
  std::vector<double> constant_values_;
  std::vector<double> sparse_values_;
  double* values_ = nullptr;
  std::shared_ptr<SparseAnalysis> analysis_;
  std::unique_ptr<linalg::DenseLdl> dense_ldl_;
};

template <typename Term>
void KktMatrix::AddToClique(Handle clique, std::span<const int> nodes, int a, Term term) {
  const auto count = static_cast<int64_t>(nodes.size());
  if (dense_) {
    const int64_t order = size();
    for (int64_t b = a; b < count; ++b) {
      values_[std::max(nodes[a], nodes[b]) + order * std::min(nodes[a], nodes[b])] += term(b);
    }
    return;
  }
  const int* places = &places_[clique + a * count - int64_t{a} * (a - 1) / 2];
  for (int64_t k = 0; k < count - a; ++k) values_[places[k]] += term(a + k);
}

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_BASIS_KKT_MATRIX_H_
