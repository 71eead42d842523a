#ifndef CONEWIRE_PROTO_SPARSE_SPARSE_H_H_
#define CONEWIRE_PROTO_SPARSE_SPARSE_H_H_

#include <cstdint>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "conewire/v1/solver.pb.h"

// A Problem message has either h or sparse_h. These are inline, so that the file formats can use
// them without the solver.
namespace conewire::wire {

inline int ConeRows(const v1::Problem& problem) {
  return problem.has_sparse_h() ? problem.sparse_h().size() : problem.h_size();
}

// Whether a client sends h as sparse_h. Servers of the first release do not know that field, so it
// is kept for lengths from 64 MiB up. Python's _packing.py has the same rule.
inline bool IsBetterSparse(int64_t rows, int64_t nonzeros) {
  constexpr int64_t kLeastRows = 1 << 23;
  constexpr int64_t kRowsPerNonzero = 4;
  return rows >= kLeastRows && nonzeros * kRowsPerNonzero <= rows;
}

inline absl::Status CheckSparseH(const v1::Problem& problem) {
  if (!problem.has_sparse_h()) return absl::OkStatus();
  const v1::SparseVector& h = problem.sparse_h();
  const auto invalid = [](const auto&... words) {
    return absl::InvalidArgumentError(absl::StrCat(words...));
  };
  if (problem.h_size() > 0) return invalid("the problem has both h and sparse_h");
  if (h.size() < 0) return invalid("sparse_h.size is ", h.size(), ", but cannot be negative");
  if (h.indices_size() != h.values_size())
    return invalid("sparse_h has ", h.indices_size(), " indices, but ", h.values_size(), " values");
  for (int k = 0; k < h.indices_size(); ++k) {
    if (h.indices(k) < 0 || h.indices(k) >= h.size())
      return invalid("sparse_h.indices[", k, "] is ", h.indices(k), ", but its size is ", h.size());
  }
  return absl::OkStatus();
}

// Adds a vector that has passed that check to one of its size.
inline void AddTo(const v1::SparseVector& sparse, double* dense) {
  for (int k = 0; k < sparse.indices_size(); ++k) dense[sparse.indices(k)] += sparse.values(k);
}

// Replaces a sparse_h that has passed that check by h.
inline void ExpandH(v1::Problem& problem) {
  if (!problem.has_sparse_h()) return;
  problem.mutable_h()->Resize(problem.sparse_h().size(), 0);
  AddTo(problem.sparse_h(), problem.mutable_h()->mutable_data());
  problem.clear_sparse_h();
}

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_SPARSE_SPARSE_H_H_
