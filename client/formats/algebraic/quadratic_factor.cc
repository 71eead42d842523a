#include "client/formats/algebraic/quadratic_factor.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

namespace conewire::formats {
namespace {

// These apply to H scaled to a unit diagonal. A pivot below the first would magnify rounding
// errors, so it waits until it is the largest; one below the second is rounding error itself.
constexpr double kSafePivot = 0.1;
constexpr double kZeroPivot = 1e-11;
// What may be left over, as when a singular matrix was printed with ten digits or so.
constexpr double kRemainder = 1e-8;

// Cholesky elimination, in order of least degree among the safe pivots.
class Elimination {
 public:
  // False if a variable has a term but no positive square.
  bool Load(const Entries& lower) {
    for (const Entry& entry : lower) {
      if (entry.row != entry.col) continue;
      if (!(entry.value > 0) || std::isinf(entry.value)) return false;
      columns_.push_back(entry.col);
      scales_.push_back(std::sqrt(entry.value));
    }
    nodes_.resize(columns_.size());
    for (const Entry& entry : lower) {
      if (entry.row == entry.col) continue;
      const int i = NodeOf(entry.row);
      const int j = NodeOf(entry.col);
      if (i < 0 || j < 0) return false;
      const double value = entry.value / scales_[i] / scales_[j];
      if (std::abs(value) > 1 + kRemainder) return false;
      nodes_[i].links.push_back({j, value});
      nodes_[j].links.push_back({i, value});
    }
    for (int node = 0; node < std::ssize(nodes_); ++node) queue_.insert(RankOf(node));
    return true;
  }

  std::optional<Entries> Factor() && {
    for (int row = 0; !queue_.empty(); ++row) {
      const int pivot = std::get<int>(*queue_.begin());
      if (nodes_[pivot].diagonal <= kZeroPivot) break;
      queue_.erase(queue_.begin());
      if (!Eliminate(pivot, row)) return std::nullopt;
    }
    for (const Rank& rank : queue_) {
      for (const Link& link : nodes_[std::get<int>(rank)].links) {
        if (nodes_[link.node].live && std::abs(link.value) > kRemainder) return std::nullopt;
      }
    }
    return std::move(factor_);
  }

 private:
  struct Link {
    int node;
    double value;
  };
  struct Node {
    double diagonal = 1;
    // Sorted by node. Links to eliminated nodes linger until the next merge.
    std::vector<Link> links;
    size_t dead_links = 0;
    bool live = true;
  };
  using Rank = std::tuple<bool, double, int>;

  int NodeOf(int column) const {
    const auto at = std::lower_bound(columns_.begin(), columns_.end(), column);
    return at != columns_.end() && *at == column ? static_cast<int>(at - columns_.begin()) : -1;
  }

  Rank RankOf(int index) const {
    const Node& node = nodes_[index];
    if (node.diagonal < kSafePivot) return {true, -node.diagonal, index};
    return {false, static_cast<double>(node.links.size() - node.dead_links), index};
  }

  bool Eliminate(int pivot, int row) {
    nodes_[pivot].live = false;
    std::vector<Link> column = std::exchange(nodes_[pivot].links, {});
    std::erase_if(column, [this](const Link& link) { return !nodes_[link.node].live; });
    const double root = std::sqrt(nodes_[pivot].diagonal);
    factor_.push_back({row, columns_[pivot], root * scales_[pivot]});
    for (Link& link : column) link.value /= root;
    for (const Link& link : column) {
      factor_.push_back({row, columns_[link.node], link.value * scales_[link.node]});
      Node& node = nodes_[link.node];
      queue_.erase(RankOf(link.node));
      node.diagonal -= link.value * link.value;
      if (!(node.diagonal >= -kRemainder)) return false;
      ++node.dead_links;
      if (column.size() > 1) Subtract(link, column);
      queue_.insert(RankOf(link.node));
    }
    return true;
  }

  // Takes own.value times the pivot's column from the links of own.node.
  void Subtract(const Link& own, const std::vector<Link>& column) {
    Node& node = nodes_[own.node];
    merged_.clear();
    auto next = node.links.begin();
    const auto keep_before = [&](int limit) {
      for (; next != node.links.end() && next->node < limit; ++next) {
        if (nodes_[next->node].live) merged_.push_back(*next);
      }
    };
    for (const Link& link : column) {
      if (link.node == own.node) continue;
      keep_before(link.node);
      const bool present = next != node.links.end() && next->node == link.node;
      merged_.push_back({link.node, (present ? (next++)->value : 0) - own.value * link.value});
    }
    keep_before(static_cast<int>(nodes_.size()));
    node.links = merged_;
    node.dead_links = 0;
  }

  // For each node, its variable and the root of its diagonal entry.
  std::vector<int> columns_;
  std::vector<double> scales_;
  std::vector<Node> nodes_;
  std::set<Rank> queue_;
  std::vector<Link> merged_;
  Entries factor_;
};

}  // namespace

std::optional<Entries> FactorSemidefinite(const Entries& lower) {
  Elimination elimination;
  if (!elimination.Load(lower)) return std::nullopt;
  return std::move(elimination).Factor();
}

}  // namespace conewire::formats
