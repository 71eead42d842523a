#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/formats/algebraic/curvature.h"
#include "client/formats/algebraic/program.h"
#include "client/formats/algebraic/quadratic_cone.h"
#include "client/formats/algebraic/quadratic_factor.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

class ModelBuilder {
 public:
  explicit ModelBuilder(AlgebraicProgram program)
      : program_(std::move(program)),
        variables_(static_cast<int>(program_.columns.size())),
        rows_(static_cast<int>(program_.rows.size())),
        form_(variables_) {}

  Model Build() && {
    model_.warnings = std::move(program_.warnings);
    CheckBounds(program_.rows);
    CheckBounds(program_.columns);
    std::erase_if(program_.quadratics, [this](const auto& quadratic) {
      const Bounded& row = program_.rows[quadratic.first];
      return quadratic.second.hessian.empty() || (std::isinf(row.lower) && std::isinf(row.upper));
    });
    SetObjective();
    AddConeSections();
    if (!program_.quadratics.empty()) AddQuadraticRows();
    AddBounds();
    std::move(form_).Finish(rows_, program_.matrix, MakeNamer(), &model_);
    return std::move(model_);
  }

 private:
  using Bounded = AlgebraicProgram::Bounded;
  using Role = RowLabel::Role;

  // A quadratic row, turned by `sign` so that its bound is an upper one.
  struct TurnedRow {
    int row = 0;
    double sign = 1;
    int64_t line = 0;
    QuadraticInequality inequality;
  };

  static void CheckBounds(const std::vector<Bounded>& all) {
    for (const Bounded& one : all) {
      if (one.lower < kInfinity && one.upper > -kInfinity) continue;
      throw InputError(
          one.line, Quote(one.name) + " would have to be infinite; 1e20 and more counts as that");
    }
  }

  void SetObjective() {
    v1::Problem& problem = model_.problem;
    problem.set_name(ToUtf8(program_.name));
    problem.set_maximize(program_.maximize);
    problem.set_objective_offset(program_.objective_constant);
    problem.mutable_q()->Add(program_.costs.begin(), program_.costs.end());
    if (program_.objective_hessian.empty()) return;
    SetMatrix(variables_, variables_, program_.objective_hessian, problem.mutable_p());
  }

  void AddConeSections() {
    for (AlgebraicProgram::ConeSection& section : program_.cones) {
      const std::string fault =
          CheckConeSize(section.cone, section.members.size(), section.weights.size());
      if (!fault.empty()) throw InputError(section.line, fault);
      form_.AddCone(section.cone, std::move(section.members), section.weights);
    }
  }

  // A linear row with one entry bounds its column too.
  std::vector<Interval> ColumnBounds() const {
    std::vector<Interval> bounds;
    bounds.reserve(variables_);
    for (const Bounded& column : program_.columns) bounds.push_back({column.lower, column.upper});
    for (const Entry& entry : Singletons(program_.matrix, rows_)) {
      if (entry.col < 0 || program_.quadratics.contains(entry.row)) continue;
      const double one = program_.rows[entry.row].lower / entry.value;
      const double other = program_.rows[entry.row].upper / entry.value;
      Interval& bound = bounds[entry.col];
      bound.lower = std::max(bound.lower, entry.value > 0 ? one : other);
      bound.upper = std::min(bound.upper, entry.value > 0 ? other : one);
    }
    return bounds;
  }

  std::string Subject(int row) const {
    return "the quadratic constraint " + Quote(program_.rows[row].name);
  }

  TurnedRow Turn(int row, AlgebraicProgram::Quadratic quadratic, Entries linear) const {
    const Bounded& bounds = program_.rows[row];
    if (std::isfinite(bounds.lower) && std::isfinite(bounds.upper)) {
      throw InputError(quadratic.line,
                       Subject(row) + " is not convex: it is bounded on both sides");
    }
    const double sign = std::isfinite(bounds.upper) ? 1 : -1;
    for (Entries* entries : {&quadratic.hessian, &linear}) {
      for (Entry& entry : *entries) {
        if (!std::isfinite(entry.value)) throw InputError(entry.line, "the value is too large");
        entry.value *= sign;
      }
    }
    const double side = sign > 0 ? bounds.upper : -bounds.lower;
    return {row, sign, quadratic.line, {std::move(quadratic.hessian), std::move(linear), side}};
  }

  void AddQuadraticRows() {
    const std::vector<Interval> bounds = ColumnBounds();
    std::map<int, Entries> linear;
    for (const Entry& entry : program_.matrix) {
      if (program_.quadratics.contains(entry.row)) linear[entry.row].push_back(entry);
    }
    for (auto& [row, quadratic] : program_.quadratics) {
      AddQuadraticRow(Turn(row, std::move(quadratic), std::move(linear[row])), bounds);
    }
  }

  // The exact readings come first.
  void AddQuadraticRow(const TurnedRow& row, const std::vector<Interval>& bounds) {
    if (const std::optional<Entries> factor = FactorSemidefinite(row.inequality.hessian)) {
      AddConvex(row, *factor);
    } else if (const ConeReading reading = ReadAsCone(row.inequality, bounds); reading.cone) {
      AddCone(row, *reading.cone);
      if (reading.cone->largest_raise > 0) WarnOfRounding(row, reading.cone->largest_raise);
    } else if (const std::optional<RaisedFactor> raised = FactorRounded(row.inequality.hessian)) {
      AddConvex(row, raised->factor);
      WarnOfRounding(row, raised->largest_raise);
    } else {
      throw InputError(row.line, WhyNotConvex(row, reading));
    }
  }

  // Messages speak of the Q of x'Qx, as the files do. That is half of H.
  void WarnOfRounding(const TurnedRow& row, double largest_raise) {
    WarnAt(row.line,
           absl::StrFormat("%s is convex only within the rounding of its numbers; the diagonal of "
                           "its matrix is changed by at most %.2g",
                           Subject(row.row), largest_raise / 2),
           &model_.warnings);
  }

  std::string WhyNotConvex(const TurnedRow& row, const ConeReading& reading) const {
    std::string cause = absl::StrFormat(
        "%s is not convex: its matrix is not %s semidefinite, having the eigenvalue %.2g",
        Subject(row.row), row.sign > 0 ? "positive" : "negative",
        row.sign * SmallestEigenvalue(row.inequality.hessian) / 2);
    if (reading.excess_of_side > 0) {
      absl::StrAppendFormat(&cause, "; a cone would have a right side that is %s by %.2g",
                            row.sign > 0 ? "smaller" : "larger", reading.excess_of_side);
    }
    if (reading.unsigned_columns.empty()) return cause;
    const auto name = [this](std::string* out, int col) {
      out->append(Quote(program_.columns[col].name));
    };
    return absl::StrCat(cause, "; it would be a cone if bounds settled the sign of ",
                        absl::StrJoin(reading.unsigned_columns, " and ", name));
  }

  // Appends rows to the file's matrix, and a member for each.
  void AppendSquares(const Entries& entries, const std::vector<double>& constants, int64_t line,
                     std::vector<Member>* members) {
    for (const Entry& entry : entries) {
      program_.matrix.push_back({rows_ + entry.row, entry.col, entry.value, line});
    }
    for (const double constant : constants) {
      members->push_back({rows_++, 1, constant, Role::kSquare});
    }
  }

  // a'x + x'Hx / 2 <= b is 2 (b - a'x) 1 >= |Fx|^2 with F'F = H.
  void AddConvex(const TurnedRow& row, const Entries& factor) {
    std::vector<Member> members = {
        {row.row, -row.sign, row.inequality.side, row.sign > 0 ? Role::kUpper : Role::kLower},
        {row.row, 0, 1, Role::kSquare}};
    AppendSquares(factor, std::vector<double>(factor.back().row + 1), row.line, &members);
    form_.AddCone(Cone::kRotated, std::move(members));
  }

  void AddCone(const TurnedRow& row, const QuadraticCone& cone) {
    std::vector<Member> members;
    AppendSquares(cone.matrix, cone.constants, row.line, &members);
    form_.AddQuadraticCone(cone.cone, std::move(members),
                           {row.row, row.sign * cone.scale, row.sign * row.inequality.side});
  }

  template <typename Visit>
  void ForEachLinear(Visit visit) const {
    for (int row = 0; row < std::ssize(program_.rows); ++row) {
      if (!program_.quadratics.contains(row)) visit(row, program_.rows[row]);
    }
    for (int col = 0; col < variables_; ++col) visit(VariableSource(col), program_.columns[col]);
  }

  void AddBounds() {
    ForEachLinear([this](int source, const Bounded& range) {
      if (range.lower == range.upper) {
        form_.AddEqual(source, range.upper);
      } else if (range.upper < kNoBound) {
        form_.AddUpper(source, range.upper);
      }
    });
    ForEachLinear([this](int source, const Bounded& range) {
      if (range.lower != range.upper && range.lower > -kNoBound) {
        form_.AddLower(source, range.lower);
      }
    });
  }

  ConeForm::Namer MakeNamer() {
    const auto take_names = [](std::vector<Bounded>* all) {
      std::vector<std::string> names;
      names.reserve(all->size());
      for (Bounded& one : *all) names.push_back(std::move(one.name));
      return names;
    };
    return [rows = take_names(&program_.rows),
            columns = take_names(&program_.columns)](int source) {
      return VariableLabel{ToUtf8(source >= 0 ? rows[source] : columns[VariableSource(source)])};
    };
  }

  AlgebraicProgram program_;
  int variables_;
  // The file's rows, and then the members of the quadratic rows' cones.
  int rows_;
  ConeForm form_;
  Model model_;
};

}  // namespace

Model ToModel(AlgebraicProgram program) { return ModelBuilder(std::move(program)).Build(); }

}  // namespace conewire::formats
