#ifndef CONEWIRE_SOLVER_TRANSFORM_CHORDAL_CLIQUE_TREE_H_
#define CONEWIRE_SOLVER_TRANSFORM_CHORDAL_CLIQUE_TREE_H_

#include <algorithm>
#include <optional>
#include <vector>

#include "solver/cones/packed_matrix.h"
#include "solver/transform/chordal/sparse_block.h"

namespace conewire::internal::chordal {

// Vertices that are all joined once the pattern is filled in. They are named by their places in
// the order of elimination.
struct Clique {
  // In increasing order: first its own, which are consecutive and in no ancestor, and then the
  // separator, which it shares with its parent.
  std::vector<int> places;
  int own = 0;
  int parent = -1;

  int order() const { return static_cast<int>(places.size()); }
  int shared() const { return order() - own; }
  bool Has(int place) const { return std::ranges::binary_search(places, place); }
  // The row of an entry among the clique's own rows.
  int Row(int a, int b) const {
    const auto index = [&](int place) {
      return static_cast<int>(std::ranges::lower_bound(places, place) - places.begin());
    };
    return PackedIndex(order(), index(std::max(a, b)), index(std::min(a, b)));
  }
};

// Cliques that cover a block's pattern. Children come before their parents.
struct CliqueTree {
  std::vector<Clique> cliques;
  std::vector<int> vertex_at;
  std::vector<int> place_of;
  // For each place, the clique that owns it. An entry belongs to the owner of its earlier place.
  std::vector<int> owner;

  int order() const { return static_cast<int>(vertex_at.size()); }
  // The row of an entry among the block's rows.
  int Row(int a, int b) const {
    const auto [j, i] = std::minmax(vertex_at[a], vertex_at[b]);
    return PackedIndex(order(), i, j);
  }
  int OwnerOf(const SparseBlock::Entry& entry) const {
    return owner[std::min(place_of[entry.i], place_of[entry.j])];
  }

  // Calls visit(clique, entry) with the clique that takes each entry of a column. That is one and
  // the same where it can be, since a variable joins all cliques that it enters.
  template <typename Visit>
  void Distribute(const SparseBlock::Column& column, Visit visit) const {
    int first = OwnerOf(column.entries.front());
    for (const SparseBlock::Entry& entry : column.entries) first = std::min(first, OwnerOf(entry));
    for (const SparseBlock::Entry& entry : column.entries) {
      const bool fits =
          cliques[first].Has(place_of[entry.i]) && cliques[first].Has(place_of[entry.j]);
      visit(fits ? first : OwnerOf(entry), entry);
    }
  }
};

// Fills the pattern in by a minimum-degree elimination, and merges cliques into their parents
// where that saves predicted work, short of merging the last two. Nothing if the executor says
// stop.
std::optional<CliqueTree> FindCliques(const SparseBlock& block, const linalg::Executor& executor);

}  // namespace conewire::internal::chordal

#endif  // CONEWIRE_SOLVER_TRANSFORM_CHORDAL_CLIQUE_TREE_H_
