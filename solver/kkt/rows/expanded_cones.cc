#include "solver/kkt/rows/expanded_cones.h"

#include <cmath>

#include "solver/kkt/rows/scaled_blocks.h"

namespace conewire::internal {
namespace {

double LengthOfU(SecondOrderCone::Spectrum spectrum) {
  return spectrum.eta * std::sqrt(spectrum.stretch * spectrum.stretch - 1);
}

}  // namespace

ExpandedCones::ExpandedCones(const SparseMatrix& G, const SecondOrderCone& cone,
                             const BlockColumns& columns, KktMatrix& matrix)
    : cone_(cone) {
  for (int k = 0; k < columns.blocks(); ++k) {
    const int size = columns.rows(k);
    if (ChooseBlockForm(size, columns.width(k), 0, false) != BlockForm::kExpanded) continue;
    const int first = matrix.AddNodes(size + 1, -1);
    matrix.AddNodes(1, 1);
    blocks_.push_back({k,
                       columns.row_begin(k),
                       size,
                       first,
                       matrix.next_handle(),
                       {},
                       Vector(size),
                       Vector(size)});
    for (int i = 0; i < size; ++i) {
      matrix.Declare(first + size, first + i);
      matrix.Declare(first + size + 1, first + i);
    }
    columns.ForEachEntry(G, k, [&](int a, int row, double value) {
      matrix.AddConstant(first + row, columns.columns(k)[a], value);
    });
  }
}

void ExpandedCones::Unmark(std::vector<bool>& rows) const {
  for (const Block& block : blocks_) std::fill_n(rows.begin() + block.row, block.size, false);
}

void ExpandedCones::Assemble(double dual_regularization, KktMatrix& matrix) {
  for (Block& block : blocks_) {
    block.spectrum = cone_.SpectrumOf(block.index);
    cone_.AxesOf(block.index, block.p.data(), block.m.data());
    const auto [eta, stretch] = block.spectrum;
    const double u_length = LengthOfU(block.spectrum);
    const double v_length = u_length / stretch;
    for (int i = 0; i < block.size; ++i) {
      matrix.diagonal(block.first_node + i) = -(eta * eta + dual_regularization);
      const KktMatrix::Handle pair = block.handle + 2 * KktMatrix::Handle{i};
      matrix.entry(pair) = v_length * block.m[i];
      matrix.entry(pair + 1) = u_length * block.p[i];
    }
    matrix.diagonal(block.first_node + block.size) = -1;
    matrix.diagonal(block.first_node + block.size + 1) = 1;
    cone_.Turn(block.index, block.p.data());
    cone_.Turn(block.index, block.m.data());
  }
}

void ExpandedCones::Stretch(const Block& block, double along_p, const Eigen::Ref<const Vector>& in,
                            Eigen::Ref<Vector> out) {
  const auto [eta, stretch] = block.spectrum;
  const double along_m = block.m.dot(in);
  out = eta * (in + ((stretch - 1) * along_p) * block.p + ((1 / stretch - 1) * along_m) * block.m);
}

void ExpandedCones::Reduce(const NewtonRhs& rhs, double* reduced) const {
  for (const Block& block : blocks_) {
    Eigen::Map<Vector> rows(reduced + block.first_node, block.size);
    const auto target = rhs.target.segment(block.row, block.size);
    Stretch(block, block.p.dot(target), target, rows);
    cone_.Turn(block.index, rows.data());
    rows = rhs.factor * rhs.z.segment(block.row, block.size) - rows;
  }
}

void ExpandedCones::Recover(const NewtonRhs& rhs, const double* solution,
                            Direction& direction) const {
  for (const Block& block : blocks_) {
    auto ds = direction.s.segment(block.row, block.size);
    auto scaled_s = direction.scaled_s.segment(block.row, block.size);
    auto scaled_z = direction.scaled_z.segment(block.row, block.size);
    scaled_z = Eigen::Map<const Vector>(solution + block.first_node, block.size);
    cone_.Turn(block.index, scaled_z.data());
    // The last node holds -u'dz, free of the cancellation that W would magnify.
    const double along_p =
        block.spectrum.stretch > 2
            ? -solution[block.first_node + block.size + 1] / LengthOfU(block.spectrum)
            : block.p.dot(scaled_z);
    Stretch(block, along_p, scaled_z, scaled_z);
    scaled_s = rhs.target.segment(block.row, block.size) - scaled_z;
    Stretch(block, block.p.dot(scaled_s), scaled_s, ds);
    cone_.Turn(block.index, ds.data());
  }
}

}  // namespace conewire::internal
