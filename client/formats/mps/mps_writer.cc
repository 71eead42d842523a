#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/model/entries.h"
#include "client/formats/mps/mps.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

using Role = RowLabel::Role;

// Hands out names that free format can hold and that differ from each other.
class NamePool {
 public:
  std::string Take(const std::string& wanted) {
    std::string base = wanted;
    for (char& c : base) {
      if (static_cast<unsigned char>(c) <= ' ') c = '_';
    }
    if (base.empty() || base[0] == '*' || base[0] == '$') base.insert(base.begin(), '_');
    changed_ |= base != wanted;
    std::string name = base;
    while (!taken_.insert(name).second) name = absl::StrCat(base, "_", ++suffix_);
    return name;
  }

  bool changed() const { return changed_; }

 private:
  std::unordered_set<std::string> taken_;
  int suffix_ = 1;
  bool changed_ = false;
};

struct Bounded {
  std::string name;
  double lower = -kInfinity;
  double upper = kInfinity;

  // coefficient * this <= side, or = side.
  void Restrict(double coefficient, double side, bool equal) {
    if (equal || coefficient > 0) upper = std::min(upper, side / coefficient);
    if (equal || coefficient < 0) lower = std::max(lower, side / coefficient);
  }
};

// Writes free format. Rows that the source file gave as bounds or ranges become those again.
class MpsWriter {
 public:
  explicit MpsWriter(const Model& model) : problem_(model.problem), names_(*model.names) {}

  Written Write() && {
    for (int col = 0; col < problem_.q_size(); ++col) {
      columns_.push_back({column_names_.Take(names_.Variable(col).name)});
    }
    DeclarePlacedRows();
    AddEqualities();
    AddConeRows();
    objective_ = row_names_.Take("objective");
    Sort(&matrix_);

    std::string name = problem_.name();
    std::erase_if(name, [](char c) { return static_cast<unsigned char>(c) < ' '; });
    AppendLine(&out_, "NAME", name.empty() ? "problem" : name);
    if (problem_.maximize()) out_ += "OBJSENSE\n MAX\n";
    WriteRows();
    WriteColumns();
    WriteSides();
    WriteBounds();
    WriteQuadratic();
    absl::StrAppend(&out_, cone_sections_, "ENDATA\n");
    return {std::move(out_), Warnings()};
  }

 private:
  // Where a row of G or A goes, and with which sign.
  struct Place {
    int row = -1;
    double sign = 1;
  };

  // For each row, its only entry; the column is -1 if it has none or several.
  static Entries Singletons(const Entries& entries, int rows) {
    std::vector<int> counts(rows);
    Entries singletons(rows, Entry{0, -1});
    for (const Entry& entry : entries) {
      singletons[entry.row] = ++counts[entry.row] == 1 ? entry : Entry{0, -1};
    }
    return singletons;
  }

  int NewRow(const std::string& name) {
    rows_.push_back({row_names_.Take(name)});
    return static_cast<int>(rows_.size()) - 1;
  }

  Place AddLinear(const RowLabel& label, const Entry& singleton, double side, bool equal) {
    if (!equal && side >= kNoBound) return {};
    if (label.variable >= 0 && singleton.col >= 0) {
      columns_[singleton.col].Restrict(singleton.value, side, equal);
      return {};
    }
    const double sign = label.role == Role::kLower ? -1 : 1;
    const int row = label.place >= 0 ? rows_by_place_.at(label.place) : NewRow(label.name);
    const bool is_first_side = rows_[row].lower == -kInfinity && rows_[row].upper == kInfinity;
    rows_[row].Restrict(sign, side, equal);
    return is_first_side ? Place{row, sign} : Place{};
  }

  // The linear rows of the source file keep their order.
  void DeclarePlacedRows() {
    std::map<int, std::string> names;
    const auto note = [&names](RowLabel label) {
      if (label.place >= 0) names[label.place] = std::move(label.name);
    };
    for (int row = 0; row < problem_.b_size(); ++row) note(names_.Equality(row));
    for (int row = 0; row < Inequalities(problem_); ++row) {
      if (problem_.h(row) < kNoBound) note(names_.ConeRow(row));
    }
    for (const auto& [place, name] : names) rows_by_place_[place] = NewRow(name);
  }

  void Copy(const Entries& entries, const std::vector<Place>& places) {
    for (const Entry& entry : entries) {
      const Place& place = places[entry.row];
      if (place.row >= 0) matrix_.push_back({place.row, entry.col, place.sign * entry.value});
    }
  }

  void AddEqualities() {
    const Entries entries = EntriesOf(problem_.a());
    const Entries singletons = Singletons(entries, problem_.b_size());
    std::vector<Place> places(problem_.b_size());
    for (int row = 0; row < problem_.b_size(); ++row) {
      places[row] = AddLinear(names_.Equality(row), singletons[row], problem_.b(row), true);
    }
    Copy(entries, places);
  }

  // A cone takes variables, each of them once. Any other row gets a slack variable to stand for it.
  int MemberFor(int row, const Entry& singleton, Place* place) {
    if (singleton.col >= 0 && singleton.value == -1 && problem_.h(row) == 0 &&
        in_cones_.insert(singleton.col).second) {
      return singleton.col;
    }
    const auto slack = static_cast<int>(columns_.size());
    columns_.push_back({column_names_.Take(absl::StrCat("slack", row))});
    place->row = NewRow(absl::StrCat("cone_row", row));
    rows_.back().Restrict(1, problem_.h(row), true);
    matrix_.push_back({place->row, slack, 1});
    return slack;
  }

  void AddConeRows() {
    const Entries entries = EntriesOf(problem_.g());
    const Entries singletons = Singletons(entries, problem_.h_size());
    std::vector<Place> places(problem_.h_size());
    int next = 0;
    for (; next < Inequalities(problem_); ++next) {
      places[next] = AddLinear(names_.ConeRow(next), singletons[next], problem_.h(next), false);
    }
    int cones = 0;
    const auto add_cone = [&](std::string_view type, int size, double parameter) {
      AppendLine(&cone_sections_, "CSECTION", absl::StrCat("cone", cones++), parameter, type);
      for (int k = 0; k < size; ++k) {
        const int row = next + (type == "PEXP" ? size - 1 - k : k);
        const int member = MemberFor(row, singletons[row], &places[row]);
        AppendLine(&cone_sections_, "", columns_[member].name);
      }
      next += size;
    };
    const v1::Dims& dims = problem_.dims();
    for (const int size : dims.second_order()) add_cone("QUAD", size, 0);
    for (const int size : dims.rotated()) add_cone("RQUAD", size, 0);
    for (int k = 0; k < dims.exponential(); ++k) add_cone("PEXP", 3, 0);
    for (const double exponent : dims.power()) add_cone("PPOW", 3, exponent);
    Copy(entries, places);
  }

  // A range is counted from its smaller end, which loses the fewest digits.
  static bool FromLower(const Bounded& row) { return std::abs(row.lower) < std::abs(row.upper); }

  void WriteRows() {
    AppendLine(&out_, "ROWS\n N", objective_);
    for (const Bounded& row : rows_) {
      const char* inequality = FromLower(row) ? " G" : " L";
      AppendLine(&out_, row.lower == row.upper ? " E" : inequality, row.name);
    }
  }

  void WriteColumns() {
    out_ += "COLUMNS\n";
    auto next = matrix_.begin();
    for (int col = 0; col < std::ssize(columns_); ++col) {
      const std::string& name = columns_[col].name;
      const double cost = col < problem_.q_size() ? problem_.q(col) : 0;
      if (cost != 0 || next == matrix_.end() || next->col != col) {
        AppendLine(&out_, "", name, objective_, cost);
      }
      for (; next != matrix_.end() && next->col == col; ++next) {
        AppendLine(&out_, "", name, rows_[next->row].name, next->value);
      }
    }
  }

  void WriteSides() {
    out_ += "RHS\n";
    const double constant = problem_.objective_offset();
    if (constant != 0) AppendLine(&out_, " rhs", objective_, -constant);
    std::string ranges;
    for (const Bounded& row : rows_) {
      const double side = FromLower(row) ? row.lower : row.upper;
      const double width = row.upper - row.lower;
      if (side != 0) AppendLine(&out_, " rhs", row.name, side);
      if (width > 0 && width < kInfinity) AppendLine(&ranges, " range", row.name, width);
    }
    if (!ranges.empty()) absl::StrAppend(&out_, "RANGES\n", ranges);
  }

  void WriteBounds() {
    out_ += "BOUNDS\n";
    for (const auto& [name, lower, upper] : columns_) {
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

  void WriteQuadratic() {
    const Entries entries = LowerTriangleOf(problem_.p());
    if (!entries.empty()) out_ += "QUADOBJ\n";
    for (const Entry& entry : entries) {
      AppendLine(&out_, "", columns_[entry.col].name, columns_[entry.row].name, entry.value);
    }
  }

  std::vector<std::string> Warnings() const {
    std::vector<std::string> warnings;
    if (const ptrdiff_t added = std::ssize(columns_) - problem_.q_size(); added > 0) {
      warnings.push_back(absl::StrCat("MPS puts only variables in cones, so ", added,
                                      " slack variables follow the problem's own"));
    }
    if (row_names_.changed() || column_names_.changed()) {
      warnings.emplace_back("names that free format cannot hold are written with _");
    }
    return warnings;
  }

  const v1::Problem& problem_;
  const Names& names_;
  NamePool row_names_;
  NamePool column_names_;
  std::string objective_;
  std::vector<Bounded> rows_;
  std::vector<Bounded> columns_;
  std::unordered_map<int, int> rows_by_place_;
  std::unordered_set<int> in_cones_;
  Entries matrix_;
  std::string cone_sections_;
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
