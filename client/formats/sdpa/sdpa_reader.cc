#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/model/entries.h"
#include "client/formats/sdpa/sdpa.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

constexpr int kLargestSize = std::numeric_limits<int>::max();

// Where the blocks lie in G: the diagonal ones first, as inequalities, and then the matrices.
class Layout : public Names {
 public:
  explicit Layout(std::vector<int> sizes) : sizes_(std::move(sizes)) {
    std::vector<int> orders;
    int inequalities = 0;
    for (int block = 0; block < blocks(); ++block) {
      if (IsDiagonal(block)) {
        places_.push_back(inequalities);
        diagonal_blocks_.push_back(block);
        inequalities += Order(block);
      } else {
        places_.push_back(static_cast<int>(orders.size()));
        matrix_blocks_.push_back(block);
        orders.push_back(Order(block));
      }
    }
    matrices_ = PackedBlocks(inequalities, std::move(orders));
  }

  int blocks() const { return static_cast<int>(sizes_.size()); }
  const PackedBlocks& matrices() const { return matrices_; }
  int Order(int block) const { return std::abs(sizes_[block]); }
  bool IsDiagonal(int block) const { return sizes_[block] <= 1; }
  int RowOf(int block, int i, int j) const {
    return IsDiagonal(block) ? places_[block] + i : matrices_.IndexOf(places_[block], i, j);
  }

  // Names count from 1, as the file does.
  VariableLabel Variable(int column) const override { return {absl::StrCat("x", column + 1)}; }

  RowLabel ConeRow(int row) const override {
    PackedBlocks::Position at{};
    if (row < matrices_.first()) {
      const int block =
          *std::prev(std::partition_point(diagonal_blocks_.begin(), diagonal_blocks_.end(),
                                          [&](int b) { return places_[b] <= row; }));
      at = {block, row - places_[block], row - places_[block], 1};
    } else {
      at = matrices_.Locate(row);
      at.block = matrix_blocks_[at.block];
    }
    return {absl::StrCat("block", at.block + 1, "(", at.i + 1, ",", at.j + 1, ")"),
            RowLabel::Role::kCone, -1, 1 / at.weight, 1 / at.weight};
  }

 private:
  std::vector<int> sizes_;
  // A diagonal block's first row, or another block's index among the matrices.
  std::vector<int> places_;
  std::vector<int> diagonal_blocks_;
  std::vector<int> matrix_blocks_;
  PackedBlocks matrices_;
};

class SdpaReader {
 public:
  SdpaReader(std::string_view text, const ReadOptions& options)
      : scanner_(text, ",(){}="), options_(options) {}

  Model Read() && {
    const int variables = ReadCount("the number of variables");
    const std::shared_ptr<const Layout> layout = ReadLayout(ReadCount("the number of blocks"));
    ReadList(variables, "costs",
             [this](std::string_view word) { model_.problem.add_q(scanner_.Finite(word)); });
    SetConstraints(ReadEntries(*layout), layout->matrices());
    scanner_.WarnOfOpenEnd(&model_.warnings);
    model_.names = layout;
    return std::move(model_);
  }

 private:
  bool NextLine() {
    while (scanner_.Next()) {
      // The mixed-integer extension hides its section in comments, after the entries.
      if (model_.problem.q_size() > 0 && scanner_.words().size() == 1 &&
          Upper(scanner_.words()[0]) == "*INTEGER") {
        scanner_.OnIntegers(options_.relax_integers, &model_.warnings);
      }
      scanner_.DropComment("\"*");
      if (!scanner_.words().empty()) return true;
    }
    return false;
  }

  int ReadCount(const char* what) {
    if (!NextLine()) scanner_.Fail(absl::StrCat("the file is truncated: it ends before ", what));
    return scanner_.Integer(scanner_.words()[0], 1, kLargestSize, what);
  }

  // A list may take several lines. Text may follow it, but no further number.
  template <typename Take>
  void ReadList(int count, const char* what, Take take) {
    for (int taken = 0; taken < count;) {
      if (!NextLine()) {
        scanner_.Fail(
            absl::StrCat("the file is truncated: it ends after ", taken, " of ", count, " ", what));
      }
      for (const std::string_view word : scanner_.words()) {
        if (taken == count) {
          if (ParseNumber(word)) scanner_.FailExpected(absl::StrCat(count, " ", what, " in all"));
          break;
        }
        take(word);
        ++taken;
      }
    }
  }

  std::shared_ptr<const Layout> ReadLayout(int blocks) {
    std::vector<int> sizes;
    std::vector<int> orders;
    int64_t inequalities = 0;
    ReadList(blocks, "block sizes", [&](std::string_view word) {
      const int size = scanner_.Integer(word, -kLargestSize, kLargestSize, "a block size");
      if (size == 0) scanner_.Fail("a block size is 0");
      sizes.push_back(size);
      if (size > 0) orders.push_back(size);
      inequalities += std::max(-size, 0);
    });
    scanner_.CheckDeclaredSize(inequalities, orders);
    return std::make_shared<Layout>(std::move(sizes));
  }

  // Column 0 is h, and the others are G.
  Entries ReadEntries(const Layout& layout) {
    const int variables = model_.problem.q_size();
    Entries entries;
    while (NextLine()) {
      const std::vector<std::string_view>& words = scanner_.words();
      if (words.size() != 5) scanner_.FailExpected("'matrix block row column value'");
      const int matrix = scanner_.Integer(words[0], 0, variables, "the matrix number");
      const int block = scanner_.Integer(words[1], 1, layout.blocks(), "the block number") - 1;
      const int i = scanner_.Integer(words[2], 1, layout.Order(block), "the row") - 1;
      const int j = scanner_.Integer(words[3], 1, layout.Order(block), "the column") - 1;
      if (i != j && layout.IsDiagonal(block)) {
        scanner_.Fail(absl::StrCat("block ", block + 1, " is diagonal, and this entry is not"));
      }
      const double value = -scanner_.Finite(words[4]) * PackedBlocks::Weight(i, j);
      if (std::isinf(value)) scanner_.Fail("the value is too large");
      entries.push_back({layout.RowOf(block, i, j), matrix, value, scanner_.line_number()});
    }
    SortAndRefuseRepeats(&entries, "; give each entry once, in either triangle");
    // The format has no end mark, so this is the only sign of a file that was cut between lines.
    if (entries.empty() || entries.back().col != variables) {
      scanner_.Fail(absl::StrCat("the file ends with no entry of matrix ", variables,
                                 ", so it looks truncated; if that matrix is zero, list a 0"));
    }
    return entries;
  }

  void SetConstraints(Entries entries, const PackedBlocks& matrices) {
    v1::Problem& problem = model_.problem;
    problem.mutable_sparse_h()->set_size(matrices.end());
    for (Entry& entry : entries) {
      if (--entry.col < 0) AddToH(entry.row, entry.value, &problem);
    }
    std::erase_if(entries, [](const Entry& entry) { return entry.col < 0; });
    SetMatrix(matrices.end(), problem.q_size(), entries, problem.mutable_g());
    problem.mutable_dims()->set_nonnegative(matrices.first());
    for (const int order : matrices.orders()) problem.mutable_dims()->add_semidefinite(order);
  }

  Scanner scanner_;
  ReadOptions options_;
  Model model_;
};

}  // namespace

Model ReadSdpa(std::string_view text, const ReadOptions& options) {
  return SdpaReader(text, options).Read();
}

}  // namespace conewire::formats
