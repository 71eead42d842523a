#include "client/formats/model/model.h"

#include "absl/strings/str_cat.h"

namespace conewire::formats {

VariableLabel Names::Variable(int column) const { return {absl::StrCat("x[", column, "]")}; }

RowLabel Names::Equality(int row) const {
  return {absl::StrCat("A[", row, "]"), RowLabel::Role::kEqual};
}

RowLabel Names::ConeRow(int row) const {
  return {absl::StrCat("G[", row, "]"),
          row < inequalities_ ? RowLabel::Role::kUpper : RowLabel::Role::kCone};
}

}  // namespace conewire::formats
