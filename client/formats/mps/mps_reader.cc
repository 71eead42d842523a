#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/algebraic/quadratic_factor.h"
#include "client/formats/model/cone_form.h"
#include "client/formats/mps/mps.h"
#include "client/formats/mps/mps_data.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

// How far the two triangles of a matrix may differ, as they do when printed with few digits.
constexpr double kSymmetryTolerance = 1e-9;

struct Range {
  int source;
  double lower;
  double upper;
};

Range Checked(Range range, std::string_view name, int64_t line) {
  if (!(range.lower < kInfinity && range.upper > -kInfinity)) {
    throw InputError(line,
                     Quote(name) + " would have to be infinite; 1e20 and more counts as that");
  }
  return range;
}

Range RangeOf(const MpsData::Row& row, int index) {
  const double rhs = row.rhs.value_or(0);
  Range range{index, rhs, rhs};
  if (row.type == 'L') range.lower = row.range ? rhs - std::abs(*row.range) : -kInfinity;
  if (row.type == 'G') range.upper = row.range ? rhs + std::abs(*row.range) : kInfinity;
  if (row.type == 'E' && row.range) (*row.range < 0 ? range.lower : range.upper) += *row.range;
  return Checked(range, row.name, row.line);
}

// Checks that the triangles agree, and keeps the lower one.
void KeepLowerTriangle(Entries* entries) {
  SortAndRefuseRepeats(entries);
  Entries difference;
  for (const Entry& entry : *entries) {
    if (entry.row == entry.col) continue;
    difference.push_back(
        {std::max(entry.row, entry.col), std::min(entry.row, entry.col), entry.value, entry.line});
  }
  Sort(&difference);
  for (size_t k = 0; k < difference.size(); ++k) {
    const Entry& entry = difference[k];
    const bool paired = k + 1 < difference.size() && difference[k + 1].row == entry.row &&
                        difference[k + 1].col == entry.col;
    const double mirror = paired ? difference[++k].value : 0;
    if (std::abs(entry.value - mirror) > kSymmetryTolerance * std::abs(entry.value)) {
      throw InputError(entry.line,
                       absl::StrCat("the matrix is not symmetric: this entry's mirror image is ",
                                    mirror, "; QMATRIX and QCMATRIX list both triangles"));
    }
  }
  std::erase_if(*entries, [](const Entry& entry) { return entry.row < entry.col; });
}

// The lower triangle of H, where the function is sign / 2 * x'Hx.
Entries HessianOf(MpsData::Quadratic quadratic, double sign) {
  Entries& entries = quadratic.entries;
  if (quadratic.both_triangles) {
    KeepLowerTriangle(&entries);
  } else {
    for (Entry& entry : entries) {
      if (entry.row < entry.col) std::swap(entry.row, entry.col);
    }
    SortAndRefuseRepeats(&entries, "; this section lists one triangle, and QMATRIX lists both");
  }
  for (Entry& entry : entries) entry.value *= sign * quadratic.factor;
  std::erase_if(entries, [](const Entry& entry) { return entry.value == 0; });
  return std::move(entries);
}

class MpsConverter {
 public:
  explicit MpsConverter(MpsData data)
      : data_(std::move(data)),
        variables_(static_cast<int>(data_.columns.size())),
        rows_(static_cast<int>(data_.rows.size())),
        form_(variables_) {}

  Model Convert() && {
    model_.warnings = std::move(data_.warnings);
    model_.problem.set_name(ToUtf8(data_.name));
    SortAndRefuseRepeats(&data_.matrix);
    SetObjective();
    for (MpsData::ConeSection& section : data_.cones) {
      const std::string fault =
          CheckConeSize(section.cone, section.members.size(), section.weights.size());
      if (!fault.empty()) throw InputError(section.line, fault);
      form_.AddCone(section.cone, std::move(section.members), section.weights);
    }
    std::vector<Range> ranges = RowRanges();
    AddBounds(&ranges);
    AddRanges(ranges);
    std::move(form_).Finish(rows_, data_.matrix, MakeNamer(), &model_);
    return std::move(model_);
  }

 private:
  void SetObjective() {
    v1::Problem& problem = model_.problem;
    problem.set_maximize(data_.maximize);
    problem.mutable_q()->Resize(variables_, 0);
    for (const Entry& entry : data_.matrix) {
      if (entry.row == data_.objective) problem.set_q(entry.col, entry.value);
    }
    if (data_.objective >= 0) {
      const MpsData::Row& row = data_.rows[data_.objective];
      problem.set_objective_offset(0 - row.rhs.value_or(0));
      if (std::isinf(problem.objective_offset())) {
        throw InputError(row.line, "the objective's constant is infinite");
      }
    }
    if (const auto at = data_.quadratics.find(data_.objective); at != data_.quadratics.end()) {
      SetMatrix(variables_, variables_, HessianOf(std::move(at->second), 1), problem.mutable_p());
    }
  }

  // Those of the linear rows. The quadratic ones become cones.
  std::vector<Range> RowRanges() {
    std::vector<Range> ranges;
    for (int index = 0; index < std::ssize(data_.rows); ++index) {
      if (data_.rows[index].type == 'N') continue;
      const Range range = RangeOf(data_.rows[index], index);
      const auto quadratic = data_.quadratics.find(index);
      if (quadratic == data_.quadratics.end() || !AddQuadratic(range, &quadratic->second)) {
        ranges.push_back(range);
      }
    }
    return ranges;
  }

  // a'x + x'Hx / 2 <= b is 2 (b - a'x) 1 >= |Fx|^2 with F'F = H. False if the row needs no cone.
  bool AddQuadratic(const Range& range, MpsData::Quadratic* quadratic) {
    const bool upper = range.upper < kInfinity;
    const bool lower = range.lower > -kInfinity;
    const int64_t line = quadratic->line;
    const Entries hessian = HessianOf(std::move(*quadratic), upper ? 1 : -1);
    if (hessian.empty() || (!upper && !lower)) return false;
    const std::string refusal =
        "the quadratic constraint " + Quote(data_.rows[range.source].name) + " is not convex: ";
    if (upper && lower) throw InputError(line, refusal + "it is bounded on both sides");
    const std::optional<Entries> factor = FactorSemidefinite(hessian);
    if (!factor) {
      throw InputError(line, absl::StrCat(refusal, "its matrix is not ",
                                          upper ? "positive" : "negative", " semidefinite"));
    }
    using Role = RowLabel::Role;
    std::vector<Member> members = {upper ? Member{range.source, -1, range.upper, Role::kUpper}
                                         : Member{range.source, 1, -range.lower, Role::kLower},
                                   {range.source, 0, 1, Role::kSquare}};
    for (const Entry& entry : *factor) {
      data_.matrix.push_back({rows_ + entry.row, entry.col, entry.value, line});
    }
    for (int k = 0; k <= factor->back().row; ++k) members.push_back({rows_++, 1, 0, Role::kSquare});
    form_.AddCone(Cone::kRotated, std::move(members));
    return true;
  }

  void AddBounds(std::vector<Range>* ranges) {
    int freed = 0;
    for (int index = 0; index < variables_; ++index) {
      const MpsData::Column& column = data_.columns[index];
      Range range{VariableSource(index), column.lower.value_or(0),
                  column.upper.value_or(kInfinity)};
      if (!column.lower && range.upper < 0) {
        range.lower = -kInfinity;
        if (freed++ == 0) {
          model_.warnings.push_back(absl::StrCat(
              "line ", column.line, ": ", Quote(column.name),
              " has a negative upper bound and no lower one, so its lower bound is -infinity"));
        }
      }
      ranges->push_back(Checked(range, column.name, column.line));
    }
    if (freed > 1) absl::StrAppend(&model_.warnings.back(), "; likewise for ", freed - 1, " more");
  }

  void AddRanges(const std::vector<Range>& ranges) {
    for (const Range& range : ranges) {
      if (range.lower == range.upper) {
        form_.AddEqual(range.source, range.upper);
      } else if (range.upper < kNoBound) {
        form_.AddUpper(range.source, range.upper);
      }
    }
    for (const Range& range : ranges) {
      if (range.lower != range.upper && range.lower > -kNoBound) {
        form_.AddLower(range.source, range.lower);
      }
    }
  }

  ConeForm::Namer MakeNamer() const {
    std::vector<std::string> rows;
    std::vector<std::string> columns;
    rows.reserve(data_.rows.size());
    columns.reserve(data_.columns.size());
    for (const MpsData::Row& row : data_.rows) rows.emplace_back(row.name);
    for (const MpsData::Column& column : data_.columns) columns.emplace_back(column.name);
    return [rows = std::move(rows), columns = std::move(columns)](int source) {
      return VariableLabel{ToUtf8(source >= 0 ? rows[source] : columns[VariableSource(source)])};
    };
  }

  MpsData data_;
  int variables_;
  // The file's rows, and then those of the quadratic constraints' factors.
  int rows_;
  ConeForm form_;
  Model model_;
};

}  // namespace

Model ReadMps(std::string_view text, const ReadOptions& options) {
  return MpsConverter(ParseMps(text, options)).Convert();
}

}  // namespace conewire::formats
