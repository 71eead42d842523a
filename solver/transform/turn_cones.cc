#include "solver/transform/turn_cones.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/cones/membership.h"

namespace conewire::internal {
namespace {

// For each second-order cone, its second or last row if that shares the size of an entry with its
// head, and otherwise -1.
std::vector<int> FindPartners(const Problem& source, const std::vector<ConeBlock>& blocks) {
  const int cones = static_cast<int>(source.dims.second_order.size());
  std::vector<int> cone_of_head(source.h.size(), -1);
  for (int k = 0; k < cones; ++k) {
    if (blocks[k].size > 1) cone_of_head[blocks[k].begin] = k;
  }
  std::vector<int> partners(cones, -1);
  for (int j = 0; j < source.G.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(source.G, j); it; ++it) {
      const int k = cone_of_head[it.index()];
      if (k < 0 || it.value() == 0) continue;
      for (const int row : {it.index() + blocks[k].size - 1, it.index() + 1}) {
        if (std::abs(source.G.coeff(row, j)) == std::abs(it.value())) partners[k] = row;
      }
    }
  }
  return partners;
}

// The new rows are turn_ times the source's. Its entries are powers of two, so what cancels does so
// exactly.
class TurnedCones final : public TwoWayTransformation {
 public:
  TurnedCones(const Problem& source, const std::vector<ConeBlock>& blocks,
              const std::vector<int>& partners)
      : turned_(source) {
    std::vector<Eigen::Triplet<double>> forward;
    std::vector<Eigen::Triplet<double>> backward;
    int next = 0;
    const auto keep = [&](int begin, int end, int skipped = -1) {
      for (int i = begin; i < end; ++i) {
        if (i == skipped) continue;
        forward.emplace_back(next, i, 1);
        backward.emplace_back(i, next++, 1);
      }
    };
    keep(0, source.dims.nonnegative);
    turned_.dims.second_order.clear();
    std::vector<int> new_rotated;
    for (size_t k = 0; k < partners.size(); ++k) {
      if (partners[k] >= 0) continue;
      turned_.dims.second_order.push_back(blocks[k].size);
      keep(blocks[k].begin, blocks[k].begin + blocks[k].size);
    }
    for (size_t k = 0; k < partners.size(); ++k) {
      const int head = blocks[k].begin;
      const int partner = partners[k];
      if (partner < 0) continue;
      new_rotated.push_back(blocks[k].size);
      // Twice the product of half the sum and the difference is the difference of the squares.
      forward.insert(
          forward.end(),
          {{next, head, 0.5}, {next, partner, 0.5}, {next + 1, head, 1}, {next + 1, partner, -1}});
      backward.insert(
          backward.end(),
          {{head, next, 1}, {head, next + 1, 0.5}, {partner, next, 1}, {partner, next + 1, -0.5}});
      next += 2;
      keep(head + 1, head + blocks[k].size, partner);
    }
    const int rows = static_cast<int>(source.h.size());
    keep(next, rows);
    turned_.dims.rotated.insert(turned_.dims.rotated.begin(), new_rotated.begin(),
                                new_rotated.end());
    turn_.resize(rows, rows);
    turn_.setFromTriplets(forward.begin(), forward.end());
    turn_back_.resize(rows, rows);
    turn_back_.setFromTriplets(backward.begin(), backward.end());
    turned_.G = SparseMatrix(turn_ * source.G).pruned();
    turned_.h = turn_ * source.h;
  }

  const Problem& problem() const override { return turned_; }

  Claim Undo(Claim claim, Point& point) const override {
    point.s = Vector(turn_back_ * point.s);
    point.z = Vector(turn_.transpose() * point.z);
    return claim;
  }

  void Apply(Point& point) const override {
    point.s = Vector(turn_ * point.s);
    point.z = Vector(turn_back_.transpose() * point.z);
  }

 private:
  Problem turned_;
  SparseMatrix turn_;
  SparseMatrix turn_back_;
};

}  // namespace

std::unique_ptr<TwoWayTransformation> TurnCones(const Problem& source) {
  if (source.dims.second_order.empty()) return nullptr;
  const std::vector<ConeBlock> blocks = ConeBlocks(source.dims);
  const std::vector<int> partners = FindPartners(source, blocks);
  if (std::ranges::all_of(partners, [](int row) { return row < 0; })) return nullptr;
  return std::make_unique<TurnedCones>(source, blocks, partners);
}

}  // namespace conewire::internal
