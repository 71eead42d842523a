#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/algebraic/name_pool.h"
#include "client/formats/algebraic/program.h"
#include "client/formats/mps/mps.h"
#include "client/formats/mps/mps_data.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

std::string MendForFreeFormat(std::string name) {
  for (char& c : name) {
    if (static_cast<unsigned char>(c) <= ' ') c = '_';
  }
  if (name.empty() || name[0] == '*' || name[0] == '$') name.insert(name.begin(), '_');
  return name;
}

// Writes free format.
class MpsWriter {
 public:
  explicit MpsWriter(const Model& model)
      : program_(FromModel(model)),
        slacks_(std::ssize(program_.columns) - model.problem.q_size()) {}

  Written Write() && {
    column_names_.Rename(&program_.columns);
    row_names_.Rename(&program_.rows);
    objective_ = row_names_.Take("objective");

    std::erase_if(program_.name, [](char c) { return static_cast<unsigned char>(c) < ' '; });
    AppendLine(&out_, "NAME", program_.name.empty() ? "problem" : program_.name);
    if (program_.maximize) out_ += "OBJSENSE\n MAX\n";
    WriteRows();
    WriteColumns();
    WriteSides();
    WriteBounds();
    WriteQuadratics();
    WriteCones();
    out_ += "ENDATA\n";
    return {std::move(out_), Warnings()};
  }

 private:
  using Bounded = AlgebraicProgram::Bounded;

  // A range is counted from its smaller end, which loses the fewest digits.
  static bool FromLower(const Bounded& row) { return std::abs(row.lower) < std::abs(row.upper); }

  void WriteRows() {
    AppendLine(&out_, "ROWS\n N", objective_);
    for (const Bounded& row : program_.rows) {
      const char* inequality = FromLower(row) ? " G" : " L";
      AppendLine(&out_, row.lower == row.upper ? " E" : inequality, row.name);
    }
  }

  void WriteColumns() {
    out_ += "COLUMNS\n";
    auto next = program_.matrix.begin();
    for (int col = 0; col < std::ssize(program_.columns); ++col) {
      const std::string& name = program_.columns[col].name;
      const double cost = program_.costs[col];
      if (cost != 0 || next == program_.matrix.end() || next->col != col) {
        AppendLine(&out_, "", name, objective_, cost);
      }
      for (; next != program_.matrix.end() && next->col == col; ++next) {
        AppendLine(&out_, "", name, program_.rows[next->row].name, next->value);
      }
    }
  }

  void WriteSides() {
    out_ += "RHS\n";
    const double constant = program_.objective_constant;
    if (constant != 0) AppendLine(&out_, " rhs", objective_, -constant);
    std::string ranges;
    for (const Bounded& row : program_.rows) {
      const double side = FromLower(row) ? row.lower : row.upper;
      const double width = row.upper - row.lower;
      if (side != 0) AppendLine(&out_, " rhs", row.name, side);
      if (width > 0 && width < kInfinity) AppendLine(&ranges, " range", row.name, width);
    }
    if (!ranges.empty()) absl::StrAppend(&out_, "RANGES\n", ranges);
  }

  void WriteBounds() {
    out_ += "BOUNDS\n";
    for (const auto& [name, lower, upper, line] : program_.columns) {
      if (lower == upper) {
        AppendLine(&out_, " FX bound", name, lower);
        continue;
      }
      if (lower == -kInfinity) {
        AppendLine(&out_, upper == kInfinity ? " FR bound" : " MI bound", name);
      } else if (lower != 0 || upper < 0) {
        AppendLine(&out_, " LO bound", name, lower);
      }
      if (upper < kInfinity) AppendLine(&out_, " UP bound", name, upper);
    }
  }

  void WriteProduct(int first, int second, double value) {
    AppendLine(&out_, "", program_.columns[first].name, program_.columns[second].name, value);
  }

  void WriteQuadratics() {
    if (!program_.objective_hessian.empty()) out_ += "QUADOBJ\n";
    for (const Entry& entry : program_.objective_hessian) {
      WriteProduct(entry.col, entry.row, entry.value);
    }
    for (const auto& [row, quadratic] : program_.quadratics) {
      AppendLine(&out_, "QCMATRIX", program_.rows[row].name);
      for (const Entry& entry : quadratic.hessian) {
        WriteProduct(entry.col, entry.row, entry.value / 2);
        if (entry.row != entry.col) WriteProduct(entry.row, entry.col, entry.value / 2);
      }
    }
  }

  void WriteCones() {
    int count = 0;
    for (const AlgebraicProgram::ConeSection& section : program_.cones) {
      const auto* const type =
          std::ranges::find(kMpsCones, section.cone, &std::pair<std::string_view, Cone>::second);
      AppendLine(&out_, "CSECTION", absl::StrCat("cone", count++),
                 section.weights.empty() ? 0.0 : section.weights[0], type->first);
      for (const Member& member : section.members) {
        AppendLine(&out_, "", program_.columns[VariableSource(member.source)].name);
      }
    }
  }

  std::vector<std::string> Warnings() const {
    std::vector<std::string> warnings;
    if (slacks_ > 0) {
      warnings.push_back(absl::StrCat("MPS puts only variables in cones, so ", slacks_,
                                      " slack variables follow the problem's own"));
    }
    if (row_names_.mended() || column_names_.mended()) {
      warnings.emplace_back("names that free format cannot hold are written with _");
    }
    return warnings;
  }

  AlgebraicProgram program_;
  ptrdiff_t slacks_;
  NamePool row_names_{MendForFreeFormat};
  NamePool column_names_{MendForFreeFormat};
  std::string objective_;
  std::string out_;
};

}  // namespace

absl::StatusOr<Written> WriteMps(const Model& model) {
  if (model.problem.dims().semidefinite_size() > 0) {
    return absl::FailedPreconditionError("MPS cannot hold semidefinite cones");
  }
  return MpsWriter(model).Write();
}

}  // namespace conewire::formats
