#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/cbf/cbf.h"
#include "client/formats/cbf/cbf_data.h"
#include "client/formats/model/cone_form.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

using Domain = CbfData::Span::Domain;
using MemberAt = std::function<Member(int)>;

void AddSpan(const CbfData& data, const CbfData::Span& span, int first, const MemberAt& member_at,
             ConeForm* form) {
  std::vector<Member> members;
  for (int k = first; k < first + span.size; ++k) {
    const Member member = member_at(k);
    if (span.domain == Domain::kNonnegative) form->AddLower(member.source, -member.constant);
    if (span.domain == Domain::kNonpositive) form->AddUpper(member.source, -member.constant);
    if (span.domain == Domain::kZero) form->AddEqual(member.source, -member.constant);
    if (span.domain == Domain::kCone) members.push_back(member);
  }
  if (span.weights >= 0) {
    form->AddCone(span.cone, std::move(members), data.WeightsOf(span.cone)[span.weights]);
  } else if (span.domain == Domain::kCone) {
    form->AddCone(span.cone, std::move(members));
  }
}

void AddSpans(const CbfData& data, const std::vector<CbfData::Span>& spans, Domain domain,
              const MemberAt& member_at, ConeForm* form) {
  int first = 0;
  for (const CbfData::Span& span : spans) {
    if (span.domain == domain) AddSpan(data, span, first, member_at, form);
    first += span.size;
  }
}

// Names count from 0, as the file does.
VariableLabel LabelOf(const char* scalar, const char* matrix, const PackedBlocks& blocks,
                      int index) {
  if (index < blocks.first()) return {absl::StrCat(scalar, index)};
  const PackedBlocks::Position at = blocks.Locate(index);
  return {absl::StrCat(matrix, at.block, "(", at.i, ",", at.j, ")"), 1 / at.weight};
}

}  // namespace

Model ReadCbf(std::string_view text, const ReadOptions& options) {
  CbfData data = ParseCbf(text, options);
  const int variables = data.matrix_variables.end();
  const int rows = data.matrix_rows.end();

  Model model;
  model.warnings = std::move(data.warnings);
  model.problem.set_maximize(data.maximize);
  model.problem.set_objective_offset(data.objective_constant);
  model.problem.mutable_q()->Resize(variables, 0);
  for (const Entry& entry : data.objective) model.problem.set_q(entry.col, entry.value);

  std::vector<double> constants(data.matrix_rows.first());
  Entries matrix_constants;
  for (const Entry& entry : data.constants) {
    if (entry.row < data.matrix_rows.first()) {
      constants[entry.row] = entry.value;
    } else {
      matrix_constants.push_back(entry);
    }
  }
  const MemberAt row_at = [&constants](int row) { return Member{row, 1, constants[row]}; };
  const MemberAt variable_at = [](int index) { return Member{VariableSource(index)}; };

  ConeForm form(variables);
  for (const Domain domain :
       {Domain::kNonnegative, Domain::kNonpositive, Domain::kCone, Domain::kZero}) {
    AddSpans(data, data.row_spans, domain, row_at, &form);
    AddSpans(data, data.variable_spans, domain, variable_at, &form);
  }
  form.SetMatrixRows(data.matrix_rows, std::move(matrix_constants));
  form.AddMatrixVariables(data.matrix_variables);

  auto namer = [of_rows = data.matrix_rows, of_variables = data.matrix_variables](int source) {
    return source >= 0 ? LabelOf("con", "psdcon", of_rows, source)
                       : LabelOf("x", "X", of_variables, VariableSource(source));
  };
  std::move(form).Finish(rows, data.matrix, std::move(namer), &model);
  return model;
}

}  // namespace conewire::formats
