#include "client/formats/solution/solution.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/formats/model/entries.h"
#include "client/formats/text/text.h"
#include "proto/json/json_writer.h"
#include "proto/sparse/sparse_h.h"

namespace conewire::formats {
namespace {

using wire::JsonWriter;
using Role = RowLabel::Role;
using Doubles = google::protobuf::RepeatedField<double>;

// An interior-point method leaves every multiplier positive. Those below this share, and well below
// the mean, are noise.
constexpr double kLeastShare = 1e-3;

std::vector<double> Product(const v1::Matrix& matrix, int rows, const Doubles& x) {
  std::vector<double> product(rows);
  for (const Entry& entry : EntriesOf(matrix)) product[entry.row] += entry.value * x[entry.col];
  return product;
}

int FirstRotatedRow(const v1::Problem& problem) {
  const auto& sizes = problem.dims().second_order();
  return std::accumulate(sizes.begin(), sizes.end(), Inequalities(problem));
}

// Gathers the rows of A and G into the file's variables and constraints.
class Gatherer {
 public:
  Gatherer(const Model& model, const v1::Result& result)
      : model_(model), result_(result), first_rotated_row_(FirstRotatedRow(model.problem)) {}

  Solution Gather() && {
    const v1::Problem& problem = model_.problem;
    for (int col = 0; col < problem.q_size(); ++col) {
      VariableLabel label = model_.names->Variable(col);
      solution_.variables.push_back({std::move(label.name), label.scale * result_.x(col)});
    }
    const std::vector<double> ax = Product(problem.a(), problem.b_size(), result_.x());
    for (int row = 0; row < problem.b_size(); ++row) {
      Add(model_.names->Equality(row), ax[row], -result_.y(row), "");
    }
    AddConeRows();
    MergeInFileOrder();
    return std::move(solution_);
  }

 private:
  void Add(RowLabel label, double value, double dual, const char* active) {
    if (model_.problem.maximize()) dual = -dual;
    if (label.variable < 0) {
      rows_.emplace_back(label.place, SolutionEntry{std::move(label.name), value, dual, active});
    } else {
      Merge({"", value, dual, active}, &solution_.variables[label.variable]);
    }
  }

  static void Merge(const SolutionEntry& side, SolutionEntry* entry) {
    entry->dual += side.dual;
    if (*side.active != '\0') entry->active = side.active;
  }

  void AddConeRows() {
    const int rows = model_.problem.h_size();
    const std::vector<double> gx = Product(model_.problem.g(), rows, result_.x());
    std::vector<bool> active(rows);
    for (const int row : result_.active_rows()) active[row] = true;
    double sign = 1;
    for (int row = 0; row < rows; ++row) {
      RowLabel label = model_.names->ConeRow(row);
      const double dual = result_.z(row) * label.dual_scale;
      if (label.role == Role::kQuadraticCone) {
        row = AddQuadraticCone(std::move(label), row, gx);
      } else if (label.role == Role::kSquare) {
        rows_.back().second.value += sign * gx[row] * gx[row] / 2;
      } else if (label.role == Role::kCone) {
        const double value = result_.s(row) * label.scale;
        Add(std::move(label), value, dual, active[row] ? "lower" : "");
      } else {
        sign = label.role == Role::kLower ? -1 : 1;
        const char* side = sign < 0 ? "lower" : "upper";
        Add(std::move(label), sign * gx[row], -sign * dual, active[row] ? side : "");
      }
    }
  }

  // Returns the cone's last row. The quadratic function's gradient is the cone's members with the
  // heads' signs turned, so its multiplier is the heads' z over their s. At the apex it has none.
  int AddQuadraticCone(RowLabel label, int first, const std::vector<double>& gx) {
    const v1::Problem& problem = model_.problem;
    const auto member = [&](int row) { return problem.h(row) - gx[row]; };
    const int last_head = first < first_rotated_row_ ? first : first + 1;
    double function = -member(first) * member(last_head) * (first == last_head ? 0.5 : 1);
    int row = last_head + 1;
    for (; row < problem.h_size() && model_.names->ConeRow(row).role == Role::kSquare; ++row) {
      function += member(row) * member(row) / 2;
    }
    const double s = result_.s(first) + result_.s(last_head);
    const double multiplier = s > 0 ? (result_.z(first) + result_.z(last_head)) / s : 0;
    const double value = label.side + label.scale * function;
    const double dual = -multiplier * label.dual_scale;
    Add(std::move(label), value, dual, "");
    return row - 1;
  }

  void MergeInFileOrder() {
    std::stable_sort(rows_.begin(), rows_.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    int last_place = -1;
    for (auto& [place, entry] : rows_) {
      if (place >= 0 && place == last_place) {
        Merge(entry, &solution_.constraints.back());
      } else {
        solution_.constraints.push_back(std::move(entry));
      }
      last_place = place;
    }
  }

  const Model& model_;
  const v1::Result& result_;
  int first_rotated_row_;
  Solution solution_;
  std::vector<std::pair<int, SolutionEntry>> rows_;
};

void AppendCsvRows(const char* kind, const std::vector<SolutionEntry>& entries, std::string* out) {
  for (const SolutionEntry& entry : entries) {
    // A spreadsheet would run a name that starts like a formula, even in quotes.
    const bool formula = entry.name.find_first_of("=+-@\t\r") == 0;
    absl::StrAppend(out, kind, ",\"", formula ? "'" : "",
                    absl::StrReplaceAll(entry.name, {{"\"", "\"\""}}), "\",");
    AppendNumber(entry.value, out);
    out->push_back(',');
    AppendNumber(entry.dual, out);
    absl::StrAppend(out, ",", entry.active, "\n");
  }
}

void WriteEntries(const char* key, const std::vector<SolutionEntry>& entries, JsonWriter* json) {
  json->Key(key).BeginList(JsonWriter::Layout::kLineEach);
  for (const SolutionEntry& entry : entries) {
    json->BeginObject(JsonWriter::Layout::kOneLine).Key("name").String(entry.name);
    json->Key("value").Number(entry.value).Key("dual").Number(entry.dual);
    if (*entry.active != '\0') json->Key("active").String(entry.active);
    json->End();
  }
  json->End();
}

std::vector<double> RowWeights(const v1::Matrix& matrix, const Doubles& side,
                               const Doubles& multipliers) {
  std::vector<double> weights(side.size());
  for (const Entry& entry : EntriesOf(matrix)) {
    weights[entry.row] = std::max(weights[entry.row], std::abs(entry.value));
  }
  for (int row = 0; row < side.size(); ++row) {
    const double size = std::max(weights[row], std::abs(side[row]));
    weights[row] = multipliers[row] == 0 ? 0 : size * std::abs(multipliers[row]);
  }
  return weights;
}

std::vector<Share> Heaviest(const std::vector<double>& weights, int most,
                            const std::function<std::string(int)>& name_of) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<int> heavy;
  for (int index = 0; index < std::ssize(weights); ++index) {
    if (weights[index] > std::min(kLeastShare, 0.5 / static_cast<double>(weights.size())) * total) {
      heavy.push_back(index);
    }
  }
  std::stable_sort(heavy.begin(), heavy.end(),
                   [&](int a, int b) { return weights[a] > weights[b]; });
  heavy.resize(std::min<size_t>(heavy.size(), most));
  std::vector<Share> shares;
  shares.reserve(heavy.size());
  for (const int index : heavy) shares.push_back({name_of(index), weights[index] / total});
  return shares;
}

}  // namespace

bool Fits(const v1::Problem& problem, const v1::Result& result) {
  const int rows = wire::ConeRows(problem);
  return result.x_size() == problem.q_size() && result.y_size() == problem.b_size() &&
         result.s_size() == rows && result.z_size() == rows &&
         std::all_of(result.active_rows().begin(), result.active_rows().end(),
                     [rows](int row) { return row >= 0 && row < rows; });
}

Solution NameSolution(const Model& model, const v1::Result& result) {
  return Gatherer(model, result).Gather();
}

std::string ToCsv(const Solution& solution) {
  std::string out = "kind,name,value,dual,active\n";
  AppendCsvRows("variable", solution.variables, &out);
  AppendCsvRows("constraint", solution.constraints, &out);
  return out;
}

std::string ToJson(const Solution& solution, const v1::Result& result) {
  JsonWriter json;
  json.BeginObject(JsonWriter::Layout::kLineEach);
  json.Key("status").String(v1::Status_Name(result.status()));
  json.Key("objective").Number(result.primal_objective());
  json.Key("warnings").BeginList(JsonWriter::Layout::kLineEach);
  for (const std::string& warning : result.warnings()) json.String(warning);
  json.End();
  WriteEntries("variables", solution.variables, &json);
  WriteEntries("constraints", solution.constraints, &json);
  json.End();
  return std::move(json).text() + '\n';
}

std::string Describe(const RowLabel& label) {
  if (label.variable < 0) return label.name;
  if (label.role == Role::kCone) return label.name + " in its cone";
  if (label.role == Role::kEqual) return "fixed value of " + label.name;
  return (label.role == Role::kUpper ? "upper bound of " : "lower bound of ") + label.name;
}

std::vector<Share> HeaviestConstraints(const Model& model, const v1::Result& result, int most) {
  const v1::Problem& problem = model.problem;
  std::vector<double> weights = RowWeights(problem.g(), problem.h(), result.z());
  // A quadratic constraint has the weight of its whole cone.
  const int first_matrix_row = std::accumulate(
      problem.dims().rotated().begin(), problem.dims().rotated().end(), FirstRotatedRow(problem));
  for (int row = first_matrix_row - 1; row > Inequalities(problem); --row) {
    if (model.names->ConeRow(row).role == Role::kSquare) {
      weights[row - 1] += std::exchange(weights[row], 0);
    }
  }
  const std::vector<double> of_equalities = RowWeights(problem.a(), problem.b(), result.y());
  weights.insert(weights.end(), of_equalities.begin(), of_equalities.end());
  return Heaviest(weights, most, [&](int row) {
    return Describe(row < problem.h_size() ? model.names->ConeRow(row)
                                           : model.names->Equality(row - problem.h_size()));
  });
}

std::vector<Share> HeaviestVariables(const Model& model, const v1::Result& result, int most) {
  std::vector<double> weights(result.x().begin(), result.x().end());
  for (double& weight : weights) weight = std::abs(weight);
  return Heaviest(weights, most, [&](int col) { return model.names->Variable(col).name; });
}

}  // namespace conewire::formats
