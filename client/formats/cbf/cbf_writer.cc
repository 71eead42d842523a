#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/cbf/cbf.h"
#include "client/formats/model/entries.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

// The lines of a section, and how many they are.
class Section {
 public:
  template <typename... Words>
  void Add(const Words&... words) {
    AppendLine(&lines_, words...);
    ++count_;
  }

  int count() const { return count_; }
  const std::string& lines() const { return lines_; }

  void AppendTo(const char* keyword, bool even_if_empty, std::string* out) const {
    if (count_ > 0 || even_if_empty) {
      absl::StrAppend(out, "\n", keyword, "\n", count_, "\n", lines_);
    }
  }

 private:
  std::string lines_;
  int count_ = 0;
};

// The variables are free. The equalities are the first rows, and semidefinite blocks are PSDCON.
class CbfWriter {
 public:
  explicit CbfWriter(const v1::Problem& problem) : problem_(problem), rows_(problem.b_size()) {}

  std::string Write() && {
    PlaceRows();
    for (const Entry& entry : EntriesOf(problem_.a())) a_.Add(entry.row, entry.col, entry.value);
    for (int row = 0; row < problem_.b_size(); ++row) {
      if (problem_.b(row) != 0) b_.Add(row, -problem_.b(row));
    }
    for (const Entry& entry : EntriesOf(problem_.g())) AddCoefficient(entry);
    for (int row = 0; row < problem_.h_size(); ++row) AddConstant(row, problem_.h(row));
    WriteStructure();
    WriteCoordinates();
    return std::move(out_);
  }

 private:
  static constexpr int kDropped = -1;
  static constexpr int kInMatrix = -2;

  void PlaceCone(const std::string& name, int size) {
    cones_.Add(name, size);
    for (int k = 0; k < size; ++k) places_.push_back(rows_++);
  }

  void PlaceRows() {
    if (rows_ > 0) cones_.Add("L=", rows_);
    for (int row = 0; row < Inequalities(problem_); ++row) {
      places_.push_back(problem_.h(row) < kNoBound ? rows_++ : kDropped);
    }
    if (rows_ > problem_.b_size()) cones_.Add("L+", rows_ - problem_.b_size());
    const v1::Dims& dims = problem_.dims();
    for (const int size : dims.second_order()) PlaceCone("Q", size);
    for (const int size : dims.rotated()) PlaceCone("QR", size);
    matrices_ = PackedBlocks(static_cast<int>(places_.size()),
                             {dims.semidefinite().begin(), dims.semidefinite().end()});
    places_.resize(matrices_.end(), kInMatrix);
    for (int k = 0; k < dims.exponential(); ++k) {
      PlaceCone("EXP", 3);
      std::swap(places_.end()[-3], places_.back());
    }
    std::map<double, int> indices;
    for (const double exponent : dims.power()) {
      const auto [at, is_new] = indices.try_emplace(exponent, indices.size());
      if (is_new) exponents_.push_back(exponent);
      PlaceCone(absl::StrCat("@", at->second, ":POW"), 3);
    }
  }

  void AddCoefficient(const Entry& entry) {
    const int place = places_[entry.row];
    if (place >= 0) a_.Add(place, entry.col, -entry.value);
    if (place != kInMatrix) return;
    const PackedBlocks::Position at = matrices_.Locate(entry.row);
    h_.Add(at.block, entry.col, at.i, at.j, -entry.value / at.weight);
  }

  void AddConstant(int row, double value) {
    if (value == 0) return;
    if (places_[row] >= 0) b_.Add(places_[row], value);
    if (places_[row] != kInMatrix) return;
    const PackedBlocks::Position at = matrices_.Locate(row);
    d_.Add(at.block, at.i, at.j, value / at.weight);
  }

  void WriteStructure() {
    out_ = "VER\n3\n";
    if (!exponents_.empty()) AppendLine(&out_, "\nPOWCONES");
    if (!exponents_.empty()) AppendLine(&out_, exponents_.size(), 2 * exponents_.size());
    for (const double exponent : exponents_) {
      for (const double line : {2.0, exponent, 1 - exponent}) AppendLine(&out_, line);
    }
    const int variables = problem_.q_size();
    absl::StrAppend(&out_, "\nOBJSENSE\n", problem_.maximize() ? "MAX" : "MIN", "\n\nVAR\n",
                    variables, " 1\nF ", variables, "\n");
    Section orders;
    for (const int order : matrices_.orders()) orders.Add(order);
    orders.AppendTo("PSDCON", false, &out_);
    if (rows_ > 0) {
      absl::StrAppend(&out_, "\nCON\n", rows_, " ", cones_.count(), "\n", cones_.lines());
    }
  }

  void WriteCoordinates() {
    Section costs;
    for (int col = 0; col < problem_.q_size(); ++col) {
      if (problem_.q(col) != 0) costs.Add(col, problem_.q(col));
    }
    costs.AppendTo("OBJACOORD", true, &out_);
    if (problem_.objective_offset() != 0) {
      out_ += "\nOBJBCOORD\n";
      AppendLine(&out_, problem_.objective_offset());
    }
    a_.AppendTo("ACOORD", rows_ > 0, &out_);
    b_.AppendTo("BCOORD", false, &out_);
    h_.AppendTo("HCOORD", !matrices_.orders().empty(), &out_);
    d_.AppendTo("DCOORD", false, &out_);
  }

  const v1::Problem& problem_;
  int rows_;
  // The row of the file for each row of G.
  std::vector<int> places_;
  PackedBlocks matrices_;
  std::vector<double> exponents_;
  Section cones_;
  Section a_;
  Section b_;
  Section h_;
  Section d_;
  std::string out_;
};

}  // namespace

absl::StatusOr<Written> WriteCbf(const v1::Problem& problem) {
  if (!EntriesOf(problem.p()).empty()) {
    return absl::FailedPreconditionError("CBF cannot hold a quadratic objective");
  }
  return Written{CbfWriter(problem).Write(), {}};
}

}  // namespace conewire::formats
