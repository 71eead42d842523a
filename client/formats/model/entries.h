#ifndef CONEWIRE_CLIENT_FORMATS_MODEL_ENTRIES_H_
#define CONEWIRE_CLIENT_FORMATS_MODEL_ENTRIES_H_

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "conewire/v1/solver.pb.h"

namespace conewire::formats {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
// A bound this large is no bound, in MPS as on the wire.
inline constexpr double kNoBound = 1e20;

struct Entry {
  int row = 0;
  int col = 0;
  double value = 0;
  // Where the file gives it.
  int64_t line = 0;
};

using Entries = std::vector<Entry>;

// By column, then by row. Repeats keep their order.
void Sort(Entries* entries);

// Sorts, and throws InputError if two entries share a position. The advice ends the message.
void SortAndRefuseRepeats(Entries* entries, const std::string& advice = "");

// Sorts, adds up the entries that share a position, and drops zeros.
void SortAndAddRepeats(Entries* entries);

// For each row, its only nonzero; the column is -1 if it has none or several.
Entries Singletons(const Entries& entries, int rows);

// Stores sorted entries that do not repeat, without their zeros. Throws InputError on an overflow.
void SetMatrix(int rows, int cols, const Entries& entries, v1::Matrix* matrix);

// Appends an entry to sparse_h, unless it is zero.
void AddToH(int row, double value, v1::Problem* problem);

// The nonzeros of a valid matrix, sorted, with repeats added up.
Entries EntriesOf(const v1::Matrix& matrix);

// The same for P, as its lower triangle.
Entries LowerTriangleOf(const v1::Matrix& matrix);

// How many rows of G are inequalities, also where the problem leaves dims out.
int Inequalities(const v1::Problem& problem);

// Numbers the entries of symmetric matrices one after another, in the wire's packed form.
class PackedBlocks {
 public:
  struct Position {
    int block;
    // i >= j.
    int i;
    int j;
    // What the matrix entry is multiplied by when it is packed.
    double weight;
  };

  PackedBlocks() = default;
  // The first matrix starts at the index `first`.
  PackedBlocks(int first, std::vector<int> orders);

  static double Weight(int i, int j);

  int first() const { return starts_.front(); }
  int end() const { return starts_.back(); }
  const std::vector<int>& orders() const { return orders_; }

  // Of either triangle.
  int IndexOf(int block, int i, int j) const;
  Position Locate(int index) const;

 private:
  std::vector<int> orders_;
  std::vector<int> starts_ = {0};
};

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_MODEL_ENTRIES_H_
