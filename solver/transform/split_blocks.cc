#include "solver/transform/split_blocks.h"

#include <numeric>
#include <utility>
#include <vector>

#include "solver/cones/packed_matrix.h"
#include "solver/model/row_selection.h"

namespace conewire::internal {
namespace {

// The connected parts of a block's pattern, each in increasing order.
std::vector<std::vector<int>> ConnectedParts(int order, const uint8_t* used) {
  std::vector<int> parent(order);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  for (int j = 0; j < order; ++j) {
    for (int i = j; i < order; ++i) {
      if (*used++ != 0) parent[root(i)] = root(j);
    }
  }
  std::vector<std::vector<int>> parts(order);
  for (int i = 0; i < order; ++i) parts[root(i)].push_back(i);
  std::erase_if(parts, [](const auto& part) { return part.empty(); });
  return parts;
}

void AppendRange(int begin, int end, std::vector<int>& rows) {
  for (int i = begin; i < end; ++i) rows.push_back(i);
}

}  // namespace

std::unique_ptr<TwoWayTransformation> SplitSemidefiniteBlocks(const Problem& source) {
  if (source.dims.semidefinite.empty()) return nullptr;
  const int m = static_cast<int>(source.h.size());
  std::vector<uint8_t> used(m);
  for (int i = 0; i < m; ++i) used[i] = source.h[i] != 0 ? 1 : 0;
  for (int k = 0; k < source.G.nonZeros(); ++k) used[source.G.innerIndexPtr()[k]] = 1;

  Dims dims = source.dims;
  dims.semidefinite.clear();
  const int blocks_begin =
      static_cast<int>(dims.Rows() - 3 * (dims.exponential + dims.power.size()));
  std::vector<int> rows;
  std::vector<int> block_rows;
  AppendRange(0, dims.nonnegative, rows);
  int start = blocks_begin;
  for (const int order : source.dims.semidefinite) {
    for (const std::vector<int>& part : ConnectedParts(order, &used[start])) {
      if (part.size() > 1) dims.semidefinite.push_back(static_cast<int>(part.size()));
      std::vector<int>& destination = part.size() > 1 ? block_rows : rows;
      for (size_t j = 0; j < part.size(); ++j) {
        for (size_t i = j; i < part.size(); ++i) {
          destination.push_back(start + PackedIndex(order, part[i], part[j]));
        }
      }
    }
    start += PackedSize(order);
  }
  dims.nonnegative = static_cast<int>(rows.size());
  if (dims == source.dims) return nullptr;
  AppendRange(source.dims.nonnegative, blocks_begin, rows);
  rows.insert(rows.end(), block_rows.begin(), block_rows.end());
  AppendRange(start, m, rows);
  return SelectRows(source, std::move(rows), std::move(dims), 0);
}

}  // namespace conewire::internal
