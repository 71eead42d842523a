#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/model/entries.h"
#include "client/formats/sdpa/sdpa.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

// What SDPA has no room for, or nothing.
const char* Obstacle(const v1::Problem& problem) {
  const v1::Dims& dims = problem.dims();
  if (!EntriesOf(problem.p()).empty()) return "a quadratic objective";
  if (dims.second_order_size() + dims.rotated_size() > 0) return "second-order cones";
  if (dims.exponential() + dims.power_size() > 0) return "exponential or power cones";
  if (problem.maximize()) return "a maximization";
  if (problem.objective_offset() != 0) return "a constant in the objective";
  return nullptr;
}

// Block 1 is diagonal, if there are linear constraints: the inequalities, then each equality twice.
class SdpaWriter {
 public:
  explicit SdpaWriter(const v1::Problem& problem)
      : problem_(problem),
        matrices_(Inequalities(problem),
                  {problem.dims().semidefinite().begin(), problem.dims().semidefinite().end()}) {
    for (int row = 0; row < matrices_.first(); ++row) {
      places_.push_back(problem.h(row) < kNoBound ? ++inequalities_ : 0);
    }
    diagonal_size_ = inequalities_ + 2 * problem.b_size();
    // The format needs a block, and 0 >= 0 is harmless.
    if (diagonal_size_ == 0 && matrices_.orders().empty()) diagonal_size_ = 1;
  }

  std::string Write() && {
    WriteHeader();
    for (int row = 0; row < problem_.h_size(); ++row) WriteConeEntry(0, row, problem_.h(row));
    for (int row = 0; row < problem_.b_size(); ++row) WriteEquality(0, row, problem_.b(row));
    const Entries g = EntriesOf(problem_.g());
    const Entries a = EntriesOf(problem_.a());
    auto next_g = g.begin();
    auto next_a = a.begin();
    for (int col = 0; col < problem_.q_size(); ++col) {
      const size_t size_before = out_.size();
      for (; next_g != g.end() && next_g->col == col; ++next_g) {
        WriteConeEntry(col + 1, next_g->row, next_g->value);
      }
      for (; next_a != a.end() && next_a->col == col; ++next_a) {
        WriteEquality(col + 1, next_a->row, next_a->value);
      }
      if (out_.size() == size_before) AppendLine(&out_, col + 1, 1, 1, 1, 0);
    }
    return std::move(out_);
  }

 private:
  int DiagonalBlocks() const { return diagonal_size_ > 0 ? 1 : 0; }

  void WriteHeader() {
    AppendLine(&out_, problem_.q_size());
    AppendLine(&out_, DiagonalBlocks() + matrices_.orders().size());
    if (diagonal_size_ > 0) absl::StrAppend(&out_, -diagonal_size_, " ");
    for (const int order : matrices_.orders()) absl::StrAppend(&out_, order, " ");
    out_.back() = '\n';
    for (const double cost : problem_.q()) {
      AppendNumber(cost, &out_);
      out_.push_back(' ');
    }
    out_.back() = '\n';
  }

  void WriteConeEntry(int matrix, int row, double value) {
    if (value == 0) return;
    if (row >= matrices_.first()) {
      const PackedBlocks::Position at = matrices_.Locate(row);
      AppendLine(&out_, matrix, DiagonalBlocks() + at.block + 1, at.j + 1, at.i + 1,
                 -value / at.weight);
    } else if (places_[row] > 0) {
      AppendLine(&out_, matrix, 1, places_[row], places_[row], -value);
    }
  }

  void WriteEquality(int matrix, int row, double value) {
    if (value == 0) return;
    const int place = inequalities_ + 2 * row + 1;
    AppendLine(&out_, matrix, 1, place, place, value);
    AppendLine(&out_, matrix, 1, place + 1, place + 1, -value);
  }

  const v1::Problem& problem_;
  PackedBlocks matrices_;
  // Each inequality's place in the diagonal block, from 1; 0 if it has no bound.
  std::vector<int> places_;
  int inequalities_ = 0;
  int diagonal_size_ = 0;
  std::string out_;
};

}  // namespace

absl::StatusOr<Written> WriteSdpa(const v1::Problem& problem) {
  if (const char* obstacle = Obstacle(problem)) {
    return absl::FailedPreconditionError(absl::StrCat("SDPA cannot hold ", obstacle));
  }
  Written written{SdpaWriter(problem).Write(), {}};
  if (problem.b_size() > 0) {
    written.warnings.emplace_back("SDPA has no equalities, so each is written as two inequalities");
  }
  return written;
}

}  // namespace conewire::formats
