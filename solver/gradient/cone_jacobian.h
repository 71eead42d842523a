#ifndef CONEWIRE_SOLVER_GRADIENT_CONE_JACOBIAN_H_
#define CONEWIRE_SOLVER_GRADIENT_CONE_JACOBIAN_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "solver/gradient/scaled_optimum.h"
#include "solver/gradient/spectral_block.h"

namespace conewire::internal {

// The Jacobian D of the projection on the cones, at w = s - z. A change dw moves s by D dw and z by
// (D - I) dw. Unlike a scaling, it exists on the boundary. It is symmetric, between 0 and I.
class ConeJacobian {
 public:
  // D is 0 in an active row and 1 in an inactive one.
  enum class Row : uint8_t { kActive, kInactive, kCurved };

  // A cone, not a semidefinite one, in which s and z are both on the boundary. D is 1 along s, 0
  // along z, and the same number in all other directions.
  struct Contact {
    int begin;
    int size;
    double across;
    // Where its unit vectors are kept.
    int place;
  };

  // Nothing if an eigendecomposition failed or the executor said stop.
  static std::optional<ConeJacobian> At(const ScaledOptimum& optimum, linalg::Executor& executor);

  // The peak that one takes.
  static int64_t Bytes(const Dims& dims);

  const std::vector<Row>& rows() const { return rows_; }
  const std::vector<Contact>& contacts() const { return contacts_; }
  Eigen::Map<const Vector> AlongS(const Contact& contact) const {
    return {&directions_[contact.place], contact.size};
  }
  Eigen::Map<const Vector> AlongZ(const Contact& contact) const {
    return {&directions_[contact.place + contact.size], contact.size};
  }
  // The semidefinite blocks in which neither s nor z is zero.
  const std::vector<SpectralBlock>& blocks() const { return blocks_; }
  bool is_flat() const { return contacts_.empty() && blocks_.empty(); }
  // The entries of the largest semidefinite block, as a square.
  int64_t largest_square() const { return scratch_.first.size(); }

  // The first row of the first cone in which w may be where the projection has no derivative.
  std::optional<int> kink() const { return kink_; }
  // The first row of the first cone in which the other's s is on another face.
  std::optional<int> FirstDifference(const ConeJacobian& other) const;

  // out = D in.
  void Apply(const Vector& in, Vector& out, linalg::Executor& executor);
  // As in SpectralBlock, for one of blocks(). The vectors span all rows.
  void ApplyStandIn(int block, Side to, const Vector& in, Vector& out, linalg::Executor& executor) {
    const int begin = blocks_[block].cone().begin;
    blocks_[block].ApplyStandIn(to, &in[begin], &out[begin], scratch_, executor);
  }
  // The matrix lasts for the call.
  void WithCongruence(int block, Side to, absl::FunctionRef<void(linalg::MatrixView)> read,
                      linalg::Executor& executor) {
    read(blocks_[block].Congruence(to, scratch_, executor));
  }

 private:
  ConeJacobian() = default;

  void AddCurved(const ConeBlock& cone, const double* w, double uncertainty);
  void AddBlock(SpectralBlock block, double uncertainty);
  void Mark(const ConeBlock& cone, Row row, bool is_kink);

  std::vector<Row> rows_;
  std::vector<Contact> contacts_;
  std::vector<double> directions_;
  std::vector<SpectralBlock> blocks_;
  SpectralBlock::Scratch scratch_;
  std::optional<int> kink_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_GRADIENT_CONE_JACOBIAN_H_
