#include "client/formats/model/cone_form.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/formats/text/scanner.h"

namespace conewire::formats {
namespace {

using Role = RowLabel::Role;

Member Times(double factor, Member member) {
  member.weight *= factor;
  member.constant *= factor;
  return member;
}

// The rows of G: members, and in their midst a run of the file's rows as they are.
struct ConeRows {
  std::vector<Member> members;
  int run_begin = 0;
  int run_size = 0;
  int first_source = 0;

  int size() const { return static_cast<int>(members.size()) + run_size; }
  int RowOfMember(int k) const { return k < run_begin ? k : k + run_size; }
  int RowOfSource(int source) const { return run_begin + source - first_source; }
  Member operator[](int row) const {
    if (row < run_begin) return members[row];
    return row < run_begin + run_size ? Member{first_source + row - run_begin}
                                      : members[row - run_size];
  }
};

class SourceNames : public Names {
 public:
  SourceNames(ConeForm::Namer namer, int file_variables, std::vector<Member> equalities,
              ConeRows cone_rows, std::map<int, QuadraticRow> quadratic_rows)
      : namer_(std::move(namer)),
        file_variables_(file_variables),
        equalities_(std::move(equalities)),
        cone_rows_(std::move(cone_rows)),
        quadratic_rows_(std::move(quadratic_rows)) {}

  VariableLabel Variable(int column) const override {
    if (column < file_variables_) return namer_(VariableSource(column));
    return {absl::StrCat("auxiliary[", column - file_variables_, "]")};
  }
  RowLabel Equality(int row) const override { return LabelOf(equalities_[row]); }
  RowLabel ConeRow(int row) const override { return LabelOf(cone_rows_[row]); }

 private:
  RowLabel LabelOf(const Member& member) const {
    // The constant member of a quadratic constraint's cone has no weight, and is no square.
    if (member.role == Role::kSquare) return {"", Role::kSquare, -1, member.weight, 0};
    if (member.role == Role::kQuadraticCone) {
      const auto& [row, scale, side] = quadratic_rows_.at(member.source);
      return {namer_(row).name, member.role, -1, scale, 1 / scale, row, side};
    }
    const int variable = member.source < 0 ? VariableSource(member.source) : -1;
    VariableLabel source = variable < 0 ? namer_(member.source) : Variable(variable);
    const double weight = member.role == Role::kCone ? member.weight : 1;
    return {std::move(source.name), member.role,           variable,
            source.scale / weight,  source.scale * weight, variable < 0 ? member.source : -1};
  }

  ConeForm::Namer namer_;
  int file_variables_;
  std::vector<Member> equalities_;
  ConeRows cone_rows_;
  std::map<int, QuadraticRow> quadratic_rows_;
};

// The entries of M in members = constants - Mx, from those of the source in its first rows.
Entries Assemble(const std::vector<Member>& members, int rows, const Entries& source) {
  if (members.empty()) return {};
  const auto count = static_cast<int>(members.size());
  // For each row of the file, a list of the members that use it.
  std::vector<int> first(rows, -1);
  std::vector<int> next(count, -1);
  for (int k = count - 1; k >= 0; --k) {
    if (members[k].source >= 0) next[k] = std::exchange(first[members[k].source], k);
  }
  Entries entries;
  for (const Entry& entry : source) {
    if (entry.row >= rows) continue;
    for (int k = first[entry.row]; k >= 0; k = next[k]) {
      entries.push_back({k, entry.col, -members[k].weight * entry.value, entry.line});
    }
  }
  for (int k = 0; k < count; ++k) {
    const Member& member = members[k];
    if (member.source < 0) entries.push_back({k, VariableSource(member.source), -member.weight});
  }
  return entries;
}

}  // namespace

std::string CheckConeSize(Cone cone, size_t size, size_t weights) {
  if (cone == Cone::kExponential || cone == Cone::kDualExponential) {
    return size == 3 ? "" : absl::StrCat("an exponential cone has 3 members, not ", size);
  }
  const size_t least = std::max<size_t>(weights, cone == Cone::kRotated ? 2 : 1);
  return size >= least ? ""
                       : absl::StrCat("this cone needs ", least, " members or more, not ", size);
}

void ConeForm::AddEqual(int source, double value) {
  equalities_.push_back({source, -1, value, Role::kEqual});
}

void ConeForm::AddUpper(int source, double value) {
  groups_[kLinear].push_back({source, -1, value, Role::kUpper});
}

void ConeForm::AddLower(int source, double value) {
  groups_[kLinear].push_back({source, 1, -value, Role::kLower});
}

void ConeForm::Append(Group group, const std::vector<Member>& members) {
  groups_.at(group).insert(groups_.at(group).end(), members.begin(), members.end());
  const auto size = static_cast<int>(members.size());
  if (group == kSecondOrder) dims_.add_second_order(size);
  if (group == kRotated) dims_.add_rotated(size);
  if (group == kExponential) dims_.set_exponential(dims_.exponential() + 1);
}

void ConeForm::AddCone(Cone cone, std::vector<Member> members, const std::vector<double>& weights) {
  switch (cone) {
    case Cone::kSecondOrder:
      Append(kSecondOrder, members);
      break;
    case Cone::kRotated:
      Append(kRotated, members);
      break;
    case Cone::kExponential:
      Append(kExponential, {members[2], members[1], members[0]});
      break;
    case Cone::kDualExponential:
      // The dual cone is e u0 >= -u2 exp(u1 / u2) with u2 < 0.
      Append(kExponential,
             {Times(-1, members[1]), Times(-1, members[2]), Times(std::numbers::e, members[0])});
      break;
    case Cone::kPower:
    case Cone::kDualPower:
      AddPower(std::move(members), weights, cone == Cone::kDualPower);
      break;
  }
}

void ConeForm::AddQuadraticCone(Cone cone, std::vector<Member> members, const QuadraticRow& row) {
  members[0].role = Role::kQuadraticCone;
  quadratic_rows_[members[0].source] = row;
  AddCone(cone, std::move(members));
}

// The wire has power cones of three rows. A larger one becomes a chain of them over new variables.
void ConeForm::AddPower(std::vector<Member> members, std::vector<double> weights, bool dual) {
  const size_t count = weights.size();
  std::vector<double> tail_sums(count);
  std::partial_sum(weights.rbegin(), weights.rend(), tail_sums.rbegin());
  for (size_t k = 0; dual && k < count; ++k) {
    members[k] = Times(tail_sums[0] / weights[k], members[k]);
  }
  if (members.size() == count || count == 1) {
    Append(members.size() == count ? kLinear : kSecondOrder, members);
    return;
  }
  Member bounded = members.back();
  if (members.size() > count + 1) {
    std::vector<Member> norm(members.begin() + static_cast<ptrdiff_t>(count) - 1, members.end());
    bounded = norm[0] = NewVariable();
    Append(kSecondOrder, norm);
  }
  for (size_t k = 0; k + 1 < count; ++k) {
    const Member mean_of_rest = k + 2 == count ? members[k + 1] : NewVariable();
    Append(kPower, {members[k], mean_of_rest, bounded});
    dims_.add_power(weights[k] / tail_sums[k]);
    bounded = mean_of_rest;
  }
}

void ConeForm::SetMatrixRows(const PackedBlocks& blocks, Entries constants) {
  dims_.mutable_semidefinite()->Add(blocks.orders().begin(), blocks.orders().end());
  matrix_rows_ = blocks;
  matrix_constants_ = std::move(constants);
}

void ConeForm::AddMatrixVariables(const PackedBlocks& blocks) {
  dims_.mutable_semidefinite()->Add(blocks.orders().begin(), blocks.orders().end());
  for (int index = blocks.first(); index < blocks.end(); ++index) {
    groups_[kSemidefinite].push_back({VariableSource(index)});
  }
}

void ConeForm::Finish(int rows, const Entries& matrix, Namer namer, Model* model) && {
  dims_.set_nonnegative(static_cast<int>(groups_[kLinear].size()));
  const int run_size = matrix_rows_.end() - matrix_rows_.first();
  const int scalar_rows = rows - run_size;
  ConeRows cone_rows = {.members = {}, .run_size = run_size, .first_source = scalar_rows};
  std::vector<Member>& members = cone_rows.members;
  for (std::vector<Member>& group : groups_) {
    if (&group == &groups_[kSemidefinite]) cone_rows.run_begin = static_cast<int>(members.size());
    if (members.empty()) members.swap(group);
    members.insert(members.end(), group.begin(), group.end());
    group = {};
  }
  v1::Problem& problem = model->problem;
  problem.mutable_q()->Resize(variables_, 0);
  if (cone_rows.size() > 0) {
    Entries entries = Assemble(members, scalar_rows, matrix);
    for (Entry& entry : entries) entry.row = cone_rows.RowOfMember(entry.row);
    for (const Entry& entry : matrix) {
      if (entry.row < scalar_rows) continue;
      entries.push_back({cone_rows.RowOfSource(entry.row), entry.col, -entry.value, entry.line});
    }
    Sort(&entries);
    SetMatrix(cone_rows.size(), variables_, entries, problem.mutable_g());
    problem.mutable_sparse_h()->set_size(cone_rows.size());
    for (int k = 0; k < std::ssize(members); ++k)
      AddToH(cone_rows.RowOfMember(k), members[k].constant, &problem);
    for (const Entry& entry : matrix_constants_)
      AddToH(cone_rows.RowOfSource(entry.row), entry.value, &problem);
  }
  if (!equalities_.empty()) {
    Entries entries = Assemble(equalities_, scalar_rows, matrix);
    Sort(&entries);
    SetMatrix(static_cast<int>(equalities_.size()), variables_, entries, problem.mutable_a());
    for (const Member& member : equalities_) problem.add_b(member.constant + 0.0);
  }
  *problem.mutable_dims() = std::move(dims_);
  model->names =
      std::make_shared<SourceNames>(std::move(namer), file_variables_, std::move(equalities_),
                                    std::move(cone_rows), std::move(quadratic_rows_));
}

}  // namespace conewire::formats
