#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/algebraic/program.h"
#include "client/formats/mps/mps.h"
#include "client/formats/mps/mps_data.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

// How far the two triangles of a matrix may differ, as they do when printed with few digits.
constexpr double kSymmetryTolerance = 1e-9;

AlgebraicProgram::Bounded RangeOf(const MpsData::Row& row) {
  AlgebraicProgram::Bounded range{.name = std::string(row.name), .line = row.line};
  if (row.type == 'N') return range;
  const double rhs = range.lower = range.upper = row.rhs.value_or(0);
  if (row.type == 'L') range.lower = row.range ? rhs - std::abs(*row.range) : -kInfinity;
  if (row.type == 'G') range.upper = row.range ? rhs + std::abs(*row.range) : kInfinity;
  if (row.type == 'E' && row.range) (*row.range < 0 ? range.lower : range.upper) += *row.range;
  return range;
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

// The lower triangle of H, where the function is x'Hx / 2.
Entries HessianOf(MpsData::Quadratic quadratic) {
  Entries& entries = quadratic.entries;
  if (quadratic.both_triangles) {
    KeepLowerTriangle(&entries);
  } else {
    for (Entry& entry : entries) {
      if (entry.row < entry.col) std::swap(entry.row, entry.col);
    }
    SortAndRefuseRepeats(&entries, "; this section lists one triangle, and QMATRIX lists both");
  }
  for (Entry& entry : entries) entry.value *= quadratic.factor;
  std::erase_if(entries, [](const Entry& entry) { return entry.value == 0; });
  return std::move(entries);
}

void SetObjective(const MpsData& data, AlgebraicProgram* program) {
  program->maximize = data.maximize;
  program->costs.resize(data.columns.size());
  if (data.objective < 0) return;
  for (const Entry& entry : data.matrix) {
    if (entry.row == data.objective) program->costs[entry.col] = entry.value;
  }
  const MpsData::Row& row = data.rows[data.objective];
  program->objective_constant = 0 - row.rhs.value_or(0);
  if (std::isinf(program->objective_constant)) {
    throw InputError(row.line, "the objective's constant is infinite");
  }
}

bool HasOnlyANegativeUpperBound(const MpsData::Column& column) {
  return !column.lower && column.upper.value_or(0) < 0;
}

bool IsBinaryByDefault(const MpsData::Column& column) {
  return column.marked_integer && !column.lower && !column.upper;
}

void SetColumns(const MpsData& data, AlgebraicProgram* program) {
  for (const MpsData::Column& column : data.columns) {
    program->columns.push_back(
        {std::string(column.name),
         column.lower.value_or(HasOnlyANegativeUpperBound(column) ? -kInfinity : 0),
         column.upper.value_or(IsBinaryByDefault(column) ? 1 : kInfinity), column.line});
  }
  const auto warn_once = [&](auto applies, const char* remark) {
    const auto first = std::ranges::find_if(data.columns, applies);
    if (first == data.columns.end()) return;
    std::string warning = absl::StrCat("line ", first->line, ": ", Quote(first->name), " ", remark);
    const auto more = std::ranges::count_if(data.columns, applies) - 1;
    if (more > 0) absl::StrAppend(&warning, "; likewise for ", more, " more");
    program->warnings.push_back(std::move(warning));
  };
  warn_once(HasOnlyANegativeUpperBound,
            "has a negative upper bound and no lower one, so its lower bound is -infinity");
  warn_once(IsBinaryByDefault, "is marked as integer and has no bound, so it lies in [0, 1]");
  warn_once(&MpsData::Column::only_in_bounds, kOnlyBoundsWarning);
}

}  // namespace

Model ReadMps(std::string_view text, const ReadOptions& options) {
  MpsData data = ParseMps(text, options);
  SortAndRefuseRepeats(&data.matrix);
  AlgebraicProgram program;
  program.name = data.name;
  program.warnings = std::move(data.warnings);
  SetObjective(data, &program);
  SetColumns(data, &program);
  for (const MpsData::Row& row : data.rows) program.rows.push_back(RangeOf(row));
  for (auto& [row, quadratic] : data.quadratics) {
    const int64_t line = quadratic.line;
    if (row == data.objective) {
      program.objective_hessian = HessianOf(std::move(quadratic));
    } else if (data.rows[row].type != 'N') {
      program.quadratics[row] = {HessianOf(std::move(quadratic)), line};
    }
  }
  program.matrix = std::move(data.matrix);
  program.cones = std::move(data.cones);
  return ToModel(std::move(program));
}

}  // namespace conewire::formats
