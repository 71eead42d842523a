#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/algebraic/name_pool.h"
#include "client/formats/algebraic/program.h"
#include "client/formats/lp/lp.h"
#include "client/formats/lp/lp_lexer.h"
#include "client/formats/lp/lp_sections.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

// Other programs limit the length of a line, so one ends with the term that passes this.
constexpr size_t kLineWidth = 80;

// Only Gurobi reads brackets in a name.
std::string MendForLp(std::string name) {
  std::string mended;
  for (size_t at = 0; at < name.size(); ++at) {
    char c = name[at];
    if (c == '[') c = '(';
    if (c == ']') c = ')';
    const size_t typeset = TypesetLength(std::string_view(name).substr(at));
    mended += IsInLpName(c) && typeset == 0 ? c : '_';
    if (typeset > 0) at += typeset - 1;
  }
  const bool needs_prefix = mended.empty() || !StartsLpName(mended[0]) || IsLpKeyword(mended);
  return needs_prefix ? "_" + mended : mended;
}

class LpWriter {
 public:
  explicit LpWriter(const Model& model)
      : program_(FromModel(model)),
        slacks_(std::ssize(program_.columns) - model.problem.q_size()) {}

  Written Write() && {
    for (size_t k = 0; k < program_.cones.size(); ++k) AddRowFor(program_.cones[k], k);
    column_names_.Rename(&program_.columns);
    row_names_.Rename(&program_.rows);
    if (!program_.name.empty()) AppendLine(&out_, "\\Problem name:", Printable(program_.name));
    WriteObjective();
    WriteConstraints();
    WriteBounds();
    out_ += "End\n";
    return {std::move(out_), Warnings()};
  }

 private:
  using Bounded = AlgebraicProgram::Bounded;

  // x'x <= t^2 or x'x <= 2yz, with t, y and z nonnegative.
  void AddRowFor(const AlgebraicProgram::ConeSection& cone, size_t index) {
    const auto column_of = [&cone](size_t k) { return VariableSource(cone.members[k].source); };
    const size_t heads = cone.cone == Cone::kRotated ? 2 : 1;
    Entries hessian = {{column_of(heads - 1), column_of(0), -2}};
    for (size_t k = 0; k < cone.members.size(); ++k) {
      double& lower = program_.columns[column_of(k)].lower;
      if (k < heads) lower = std::max(lower, 0.0);
      if (k >= heads) hessian.push_back({column_of(k), column_of(k), 2});
    }
    program_.quadratics[static_cast<int>(program_.rows.size())] = {std::move(hessian)};
    program_.rows.push_back({absl::StrCat("cone", index), -kInfinity, 0});
  }

  void StartLine(const std::string& label) {
    line_start_ = out_.size();
    absl::StrAppend(&out_, " ", label, ":");
  }

  void AppendTerm(double coefficient, const std::string& variables) {
    if (out_.size() > line_start_ + kLineWidth) {
      line_start_ = out_.size();
      out_ += "\n  ";
    }
    out_ += coefficient < 0 ? " - " : " + ";
    AppendNumber(std::abs(coefficient), &out_);
    if (!variables.empty()) absl::StrAppend(&out_, " ", variables);
  }

  // factor * x'Hx in brackets.
  void AppendQuadratic(const Entries& hessian, double factor) {
    out_ += " + [";
    for (const Entry& entry : hessian) {
      const std::string& name = program_.columns[entry.col].name;
      if (entry.row == entry.col) {
        AppendTerm(factor * entry.value, name + " ^2");
      } else {
        AppendTerm(2 * factor * entry.value, name + " * " + program_.columns[entry.row].name);
      }
    }
    out_ += " ]";
  }

  // Variables are numbered as they appear, so the objective lists them all.
  void WriteObjective() {
    out_ += program_.maximize ? "Maximize\n" : "Minimize\n";
    StartLine(row_names_.Take("objective"));
    for (size_t col = 0; col < program_.columns.size(); ++col) {
      AppendTerm(program_.costs[col], program_.columns[col].name);
    }
    if (!program_.objective_hessian.empty()) {
      AppendQuadratic(program_.objective_hessian, 1);
      out_ += " / 2";
    }
    if (program_.objective_constant != 0) AppendTerm(program_.objective_constant, "");
    out_ += "\n";
  }

  void WriteSide(const std::string& name, int row, const Entries& terms, const char* comparison,
                 double side) {
    StartLine(name);
    for (const Entry& entry : terms) AppendTerm(entry.value, program_.columns[entry.col].name);
    if (const auto at = program_.quadratics.find(row); at != program_.quadratics.end()) {
      AppendQuadratic(at->second.hessian, 0.5);
    } else if (terms.empty()) {
      AppendTerm(0, program_.columns[0].name);
    }
    AppendLine(&out_, "", comparison, side);
  }

  void WriteConstraints() {
    out_ += "Subject To\n";
    std::vector<Entries> terms(program_.rows.size());
    for (const Entry& entry : program_.matrix) terms[entry.row].push_back(entry);
    for (int row = 0; row < std::ssize(program_.rows); ++row) {
      const auto& [name, lower, upper, line] = program_.rows[row];
      if (lower == upper) {
        WriteSide(name, row, terms[row], "=", upper);
      } else if (lower == -kInfinity) {
        WriteSide(name, row, terms[row], "<=", upper);
      } else if (upper == kInfinity) {
        WriteSide(name, row, terms[row], ">=", lower);
      } else {
        // Few programs read a range in one row.
        split_ranges_ = true;
        WriteSide(row_names_.Take(name + "_lower"), row, terms[row], ">=", lower);
        WriteSide(row_names_.Take(name + "_upper"), row, terms[row], "<=", upper);
      }
    }
  }

  void WriteBounds() {
    out_ += "Bounds\n";
    for (const auto& [name, lower, upper, line] : program_.columns) {
      if (lower == upper) {
        AppendLine(&out_, "", name, "=", lower);
      } else if (upper < kInfinity) {
        AppendLine(&out_, "", lower, "<=", name, "<=", upper);
      } else if (lower == -kInfinity) {
        AppendLine(&out_, "", name, "free");
      } else if (lower != 0) {
        AppendLine(&out_, "", name, ">=", lower);
      }
    }
  }

  std::vector<std::string> Warnings() const {
    std::vector<std::string> warnings;
    if (slacks_ > 0) {
      warnings.push_back(absl::StrCat("LP puts only variables in cones, so ", slacks_,
                                      " slack variables follow the problem's own"));
    }
    if (split_ranges_) {
      warnings.emplace_back("a range is written as two rows, whose names end in _lower and _upper");
    }
    if (row_names_.mended() || column_names_.mended()) {
      warnings.emplace_back("names that LP cannot hold are written with _, or with ( ) for [ ]");
    }
    return warnings;
  }

  AlgebraicProgram program_;
  ptrdiff_t slacks_;
  NamePool row_names_{MendForLp};
  NamePool column_names_{MendForLp};
  bool split_ranges_ = false;
  std::string out_;
  size_t line_start_ = 0;
};

}  // namespace

absl::StatusOr<Written> WriteLp(const Model& model) {
  const v1::Dims& dims = model.problem.dims();
  const auto refuse = [](const char* kind) {
    return absl::FailedPreconditionError(absl::StrCat("LP cannot hold ", kind, " cones"));
  };
  if (dims.semidefinite_size() > 0) return refuse("semidefinite");
  if (dims.exponential() > 0) return refuse("exponential");
  if (dims.power_size() > 0) return refuse("power");
  return LpWriter(model).Write();
}

}  // namespace conewire::formats
