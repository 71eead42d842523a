#ifndef CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_ENTRIES_H_
#define CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_ENTRIES_H_

#include <iterator>

namespace conewire::internal::presolve {

// One coefficient of the matrix that presolve edits. The entries of a row lie side by side, in no
// order, and those of a column form a linked list. A removed entry stays there with the value zero.
struct Entry {
  double value;
  int row;
  int column;
  // The position of the column's next entry, or -1.
  int next;
};

// The two ranges below skip removed entries. Each is its own iterator, and stays valid while
// entries are removed, but not when they are added.

class RowEntries {
 public:
  RowEntries(Entry* begin, Entry* end) : at_(begin), end_(end) { SkipRemoved(); }

  RowEntries begin() const { return *this; }
  static std::default_sentinel_t end() { return {}; }
  bool operator==(std::default_sentinel_t /*end*/) const { return at_ == end_; }
  Entry& operator*() const { return *at_; }
  void operator++() {
    ++at_;
    SkipRemoved();
  }

 private:
  void SkipRemoved() {
    while (at_ != end_ && at_->value == 0) ++at_;
  }

  Entry* at_;
  Entry* end_;
};

class ColumnEntries {
 public:
  ColumnEntries(Entry* entries, int first) : entries_(entries), at_(first) { SkipRemoved(); }

  ColumnEntries begin() const { return *this; }
  static std::default_sentinel_t end() { return {}; }
  bool operator==(std::default_sentinel_t /*end*/) const { return at_ < 0; }
  Entry& operator*() const { return entries_[at_]; }
  void operator++() {
    at_ = entries_[at_].next;
    SkipRemoved();
  }

 private:
  void SkipRemoved() {
    while (at_ >= 0 && entries_[at_].value == 0) at_ = entries_[at_].next;
  }

  Entry* entries_;
  int at_;
};

}  // namespace conewire::internal::presolve

#endif  // CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_ENTRIES_H_
