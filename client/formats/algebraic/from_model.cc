#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/algebraic/cone_square.h"
#include "client/formats/algebraic/program.h"

namespace conewire::formats {
namespace {

class ProgramBuilder {
 public:
  explicit ProgramBuilder(const Model& model)
      : problem_(model.problem), names_(*model.names), square_(problem_.q_size() + 1) {}

  AlgebraicProgram Build() && {
    program_.name = problem_.name();
    program_.maximize = problem_.maximize();
    program_.objective_constant = problem_.objective_offset();
    program_.objective_hessian = LowerTriangleOf(problem_.p());
    for (int col = 0; col < problem_.q_size(); ++col) {
      program_.columns.push_back({names_.Variable(col).name});
    }
    const std::vector<WireCone> cones = ListCones();
    DeclarePlacedRows(cones);
    AddEqualities();
    AddConeRows(cones);
    program_.costs.assign(problem_.q().begin(), problem_.q().end());
    program_.costs.resize(program_.columns.size());
    Sort(&program_.matrix);
    return std::move(program_);
  }

 private:
  using Bounded = AlgebraicProgram::Bounded;
  using Role = RowLabel::Role;

  // Where a row of G or A goes, and with which sign.
  struct Place {
    int row = -1;
    double sign = 1;
  };

  struct WireCone {
    Cone cone;
    int first;
    int size;
    std::vector<double> weights;
    // Of its first row.
    RowLabel label;

    bool WasQuadraticRow() const { return label.role != Role::kCone; }
  };

  // coefficient * bounded <= side, or = side.
  static void Restrict(double coefficient, double side, bool equal, Bounded* bounded) {
    if (equal || coefficient > 0) bounded->upper = std::min(bounded->upper, side / coefficient);
    if (equal || coefficient < 0) bounded->lower = std::max(bounded->lower, side / coefficient);
  }

  std::vector<WireCone> ListCones() const {
    std::vector<WireCone> cones;
    int next = Inequalities(problem_);
    const auto add = [&](Cone cone, int size, std::vector<double> weights) {
      cones.push_back({cone, next, size, std::move(weights), names_.ConeRow(next)});
      next += size;
    };
    const v1::Dims& dims = problem_.dims();
    for (const int size : dims.second_order()) add(Cone::kSecondOrder, size, {});
    for (const int size : dims.rotated()) add(Cone::kRotated, size, {});
    for (int k = 0; k < dims.exponential(); ++k) add(Cone::kExponential, 3, {});
    for (const double exponent : dims.power()) add(Cone::kPower, 3, {exponent, 1 - exponent});
    return cones;
  }

  int NewRow(const std::string& name) {
    program_.rows.push_back({name});
    return static_cast<int>(program_.rows.size()) - 1;
  }

  // The rows of the source file keep their order.
  void DeclarePlacedRows(const std::vector<WireCone>& cones) {
    std::map<int, std::string> names;
    const auto note = [&names](RowLabel label) {
      if (label.place >= 0) names[label.place] = std::move(label.name);
    };
    for (int row = 0; row < problem_.b_size(); ++row) note(names_.Equality(row));
    for (int row = 0; row < Inequalities(problem_); ++row) {
      if (problem_.h(row) < kNoBound) note(names_.ConeRow(row));
    }
    for (const WireCone& cone : cones) {
      if (cone.WasQuadraticRow()) note(cone.label);
    }
    for (const auto& [place, name] : names) rows_by_place_[place] = NewRow(name);
  }

  Place AddLinear(const RowLabel& label, const Entry& singleton, double side, bool equal) {
    if (!equal && side >= kNoBound) return {};
    if (label.variable >= 0 && singleton.col >= 0) {
      Restrict(singleton.value, side, equal, &program_.columns[singleton.col]);
      return {};
    }
    const double sign = label.role == Role::kLower ? -1 : 1;
    int row = label.place >= 0 ? rows_by_place_.at(label.place) : NewRow(label.name);
    // A range cannot say that its sides cross. The upper side comes first.
    if (sign < 0 && -side > program_.rows[row].upper) row = NewRow(label.name);
    Bounded& bounds = program_.rows[row];
    const bool is_first_side = bounds.lower == -kInfinity && bounds.upper == kInfinity;
    Restrict(sign, side, equal, &bounds);
    return is_first_side ? Place{row, sign} : Place{};
  }

  void Copy(const Entries& entries, const std::vector<Place>& places) {
    for (const Entry& entry : entries) {
      const Place& place = places[entry.row];
      if (place.row >= 0)
        program_.matrix.push_back({place.row, entry.col, place.sign * entry.value});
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

  // A cone takes columns, each of them once. Any other row gets a slack column to stand for it.
  int ColumnFor(int row, const Entry& singleton, Place* place) {
    if (singleton.col >= 0 && singleton.value == -1 && problem_.h(row) == 0 &&
        in_cones_.insert(singleton.col).second) {
      return singleton.col;
    }
    const auto slack = static_cast<int>(program_.columns.size());
    program_.columns.push_back({absl::StrCat("slack", row)});
    place->row = NewRow(absl::StrCat("cone_row", row));
    Restrict(1, problem_.h(row), true, &program_.rows.back());
    program_.matrix.push_back({place->row, slack, 1});
    return slack;
  }

  // The members' constants go in a column after the last, so the linear terms come out in its row.
  void AddQuadraticRow(const WireCone& cone, Entries::const_iterator first,
                       Entries::const_iterator last) {
    const int constant_column = problem_.q_size();
    std::vector<Entries> members(cone.size);
    for (; first != last; ++first) {
      members[first->col - cone.first].push_back({0, first->row, -first->value});
    }
    for (int k = 0; k < cone.size; ++k) {
      members[k].push_back({0, constant_column, problem_.h(cone.first + k)});
    }
    const RowLabel& label = cone.label;
    const bool convex = label.role != Role::kQuadraticCone;
    const double convex_scale = label.role == Role::kLower ? -1 : 1;
    const double scale = convex ? convex_scale : label.scale;
    const int row = rows_by_place_.at(label.place);
    (scale > 0 ? program_.rows[row].upper : program_.rows[row].lower) =
        convex ? scale * problem_.h(cone.first) : label.side;
    for (const Entry& entry : square_.Hessian(members, cone.cone == Cone::kRotated, scale)) {
      if (entry.row < constant_column) {
        program_.quadratics[row].hessian.push_back(entry);
      } else if (entry.col < constant_column) {
        program_.matrix.push_back({row, entry.col, entry.value});
      }
    }
  }

  void AddQuadraticRows(const std::vector<WireCone>& cones, Entries transposed) {
    for (Entry& entry : transposed) std::swap(entry.row, entry.col);
    Sort(&transposed);
    const auto start_of = [&transposed](int row) {
      return std::ranges::lower_bound(transposed, row, {}, &Entry::col);
    };
    for (const WireCone& cone : cones) {
      if (!cone.WasQuadraticRow()) continue;
      AddQuadraticRow(cone, start_of(cone.first), start_of(cone.first + cone.size));
    }
  }

  void AddConeRows(const std::vector<WireCone>& cones) {
    const Entries entries = EntriesOf(problem_.g());
    const Entries singletons = Singletons(entries, problem_.h_size());
    std::vector<Place> places(problem_.h_size());
    for (int row = 0; row < Inequalities(problem_); ++row) {
      places[row] = AddLinear(names_.ConeRow(row), singletons[row], problem_.h(row), false);
    }
    for (const WireCone& cone : cones) {
      if (cone.WasQuadraticRow()) continue;
      std::vector<Member> members;
      for (int k = 0; k < cone.size; ++k) {
        const int row = cone.first + (cone.cone == Cone::kExponential ? cone.size - 1 - k : k);
        members.push_back({VariableSource(ColumnFor(row, singletons[row], &places[row]))});
      }
      program_.cones.push_back({cone.cone, cone.weights, std::move(members)});
    }
    Copy(entries, places);
    if (program_.cones.size() < cones.size()) AddQuadraticRows(cones, entries);
  }

  const v1::Problem& problem_;
  const Names& names_;
  ConeSquare square_;
  std::unordered_map<int, int> rows_by_place_;
  std::unordered_set<int> in_cones_;
  AlgebraicProgram program_;
};

}  // namespace

AlgebraicProgram FromModel(const Model& model) { return ProgramBuilder(model).Build(); }

}  // namespace conewire::formats
