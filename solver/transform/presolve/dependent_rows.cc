#include <algorithm>
#include <cmath>
#include <vector>

#include "solver/transform/presolve/reductions.h"

namespace conewire::internal::presolve {
namespace {

// The residual of the dropped row is the weighted sum of the others.
constexpr double kLargestWeight = 1e6;

// If a column lies in just two equalities, a sum that cancels it has their weights in a fixed
// ratio. So the weight of one row spreads to a whole set, which is dependent if every other column
// cancels too. Each entry is visited a bounded number of times.
class DependenceSearch {
 public:
  explicit DependenceSearch(Workspace& workspace)
      : workspace_(workspace), tallies_(workspace.columns.size()), seen_(workspace.rows.size()) {
    for (int i = 0; i < workspace.RowCount(); ++i) {
      if (!workspace.rows[i].IsEquality()) continue;
      for (const Entry& entry : workspace.InRow(i)) {
        Tally& tally = tallies_[entry.column];
        ++tally.equalities;
        tally.position_xor ^= PositionOf(entry);
      }
    }
  }

  void Run() {
    for (int i = 0; i < workspace_.RowCount() && !workspace_.proof; ++i) {
      const Row& row = workspace_.rows[i];
      if (seen_[i] == 0 && row.IsEquality() && row.count > 0 && Spread(i) && Cancels()) Resolve();
    }
  }

 private:
  struct Tally {
    int equalities = 0;
    // With two equalities, the position of one entry gives that of the other.
    int position_xor = 0;
  };

  int PositionOf(const Entry& entry) const {
    return static_cast<int>(&entry - workspace_.entries.data());
  }

  // Gathers the set of a row. False if it cannot be dependent.
  bool Spread(int start) {
    const int mark = start + 1;
    seen_[start] = mark;
    set_.assign(1, {start, 1.0});
    for (size_t next = 0; next < set_.size(); ++next) {
      const auto [row, weight] = set_[next];
      if (std::abs(weight) > kLargestWeight || std::abs(weight) < 1 / kLargestWeight) return false;
      for (const Entry& entry : workspace_.InRow(row)) {
        const Tally& tally = tallies_[entry.column];
        if (tally.equalities == 1) return false;
        if (tally.equalities > 2) continue;
        const Entry& other = workspace_.entries[tally.position_xor ^ PositionOf(entry)];
        if (seen_[other.row] == mark) continue;
        if (seen_[other.row] != 0) return false;
        seen_[other.row] = mark;
        set_.push_back({other.row, -weight * entry.value / other.value});
      }
    }
    return true;
  }

  bool Cancels() {
    if (set_.size() == 1) return false;
    sums_.resize(workspace_.columns.size());
    for (const auto [row, weight] : set_) {
      for (const Entry& entry : workspace_.InRow(row)) {
        const double term = weight * entry.value;
        sums_[entry.column] = AddTerm(sums_[entry.column], term, std::abs(term));
      }
    }
    bool cancels = true;
    for (const Term& member : set_) {
      for (const Entry& entry : workspace_.InRow(member.index)) {
        cancels = cancels && sums_[entry.column] == 0;
        sums_[entry.column] = 0;
      }
    }
    return cancels;
  }

  void Resolve() {
    double sum = 0;
    double magnitude = 0;
    for (const auto [index, weight] : set_) {
      const Row& row = workspace_.rows[index];
      sum += weight * row.sides.upper;
      magnitude += std::abs(weight) * std::max(row.magnitude, std::abs(row.sides.upper));
    }
    if (std::abs(sum) > kMeeting * magnitude) {
      for (Term& member : set_) member.value *= std::copysign(1.0, -sum);
      return workspace_.ReportConflict(set_);
    }
    const auto heaviest =
        std::ranges::max_element(set_, {}, [](const Term& term) { return std::abs(term.value); });
    workspace_.RemoveRow(heaviest->index);
  }

  Workspace& workspace_;
  std::vector<Tally> tallies_;
  // For each row, the mark of the set that reached it, or zero.
  std::vector<int> seen_;
  std::vector<Term> set_;
  std::vector<double> sums_;
};

}  // namespace

void RemoveDependentRows(Workspace& workspace) { DependenceSearch(workspace).Run(); }

}  // namespace conewire::internal::presolve
