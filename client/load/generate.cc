#include "client/load/generate.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"

namespace conewire::load {
namespace {

constexpr int kDefaultVariables = 50;
constexpr int kMaxVariables = 1'000'000;
constexpr int kEntriesPerColumn = 6;
// Entries stay this near the diagonal, so that the work grows in proportion to the size.
constexpr int kBand = 40;
constexpr int kSecondOrderSize = 4;
constexpr int kSemidefiniteOrder = 5;

// Plants interior points x, s and z, and derives h and q from them: with both the problem and its
// dual strictly feasible, there is an optimum.
class Builder {
 public:
  Builder(int variables, uint64_t seed) : variables_(variables), random_(seed) {}

  void AddNonnegative(int rows) {
    problem_.mutable_dims()->set_nonnegative(rows);
    for (int row = 0; row < rows; ++row) AddRow(1, 0.9);
  }

  void AddSecondOrder(int rows) {
    while (Rows() < rows) {
      problem_.mutable_dims()->add_second_order(kSecondOrderSize);
      for (int row = 0; row < kSecondOrderSize; ++row) AddRow(row == 0 ? 1 : 0, 0.25);
    }
  }

  void AddSemidefinite(int rows) {
    while (Rows() < rows) {
      problem_.mutable_dims()->add_semidefinite(kSemidefiniteOrder);
      for (int column = 0; column < kSemidefiniteOrder; ++column) {
        for (int row = column; row < kSemidefiniteOrder; ++row) AddRow(row == column ? 1 : 0, 0.15);
      }
    }
  }

  // With `infeasible`, a last row is added to the nonnegative ones, which makes G'z = 0, h'z = -1.
  v1::Problem Finish(bool quadratic, bool infeasible) && {
    const int rows = Rows();
    std::vector<double> h = s_;
    v1::Matrix::Csc& g = Shape(*problem_.mutable_g(), infeasible ? rows + 1 : rows);
    for (int column = 0; column < variables_; ++column) {
      const double x = Uniform();
      double g_z = 0;
      for (const int row : RowsOf(column)) {
        const double value = Uniform();
        AddEntry(g, row, value);
        h[row] += value * x;
        g_z += value * z_[row];
      }
      if (infeasible) AddEntry(g, rows, -g_z);
      g.add_col_starts(g.values_size());
      // The dual point of the infeasible kind has a half in the last row.
      problem_.add_q(infeasible ? -g_z / 2 : -g_z);
    }
    if (infeasible) {
      double h_z = 0;
      for (int row = 0; row < rows; ++row) h_z += h[row] * z_[row];
      h.push_back(-1 - h_z);
      problem_.mutable_dims()->set_nonnegative(rows + 1);
    }
    problem_.mutable_h()->Add(h.begin(), h.end());
    if (quadratic) AddTridiagonalObjective();
    return std::move(problem_);
  }

 private:
  int Rows() const { return static_cast<int>(s_.size()); }

  // In [-1, 1). The standard distributions differ between libraries.
  double Uniform() { return std::ldexp(static_cast<double>(random_() >> 11), -52) - 1; }

  void AddRow(double center, double spread) {
    s_.push_back(center + spread * Uniform());
    z_.push_back(center + spread * Uniform());
  }

  std::vector<int> RowsOf(int column) {
    const int64_t first = int64_t{column} * Rows() / variables_;
    std::vector<int> rows;
    rows.reserve(kEntriesPerColumn);
    for (int entry = 0; entry < kEntriesPerColumn; ++entry) {
      const int offset = entry < 2 ? entry : static_cast<int>(random_() % kBand);
      rows.push_back(static_cast<int>((first + offset) % Rows()));
    }
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    return rows;
  }

  v1::Matrix::Csc& Shape(v1::Matrix& matrix, int rows) const {
    matrix.set_rows(rows);
    matrix.set_cols(variables_);
    matrix.mutable_csc()->add_col_starts(0);
    return *matrix.mutable_csc();
  }

  static void AddEntry(v1::Matrix::Csc& matrix, int row, double value) {
    matrix.add_row_indices(row);
    matrix.add_values(value);
  }

  // Diagonally dominant, and so convex.
  void AddTridiagonalObjective() {
    v1::Matrix::Csc& p = Shape(*problem_.mutable_p(), variables_);
    for (int column = 0; column < variables_; ++column) {
      if (column > 0) AddEntry(p, column - 1, 0.4 * Uniform());
      AddEntry(p, column, 1);
      p.add_col_starts(p.values_size());
    }
  }

  const int variables_;
  std::mt19937_64 random_;
  v1::Problem problem_;
  std::vector<double> s_;
  std::vector<double> z_;
};

}  // namespace

absl::StatusOr<v1::Problem> Generate(const std::string& recipe, uint64_t seed) {
  const std::vector<std::string> parts = absl::StrSplit(recipe, absl::MaxSplits(':', 1));
  const std::string& kind = parts[0];
  int variables = kDefaultVariables;
  if (parts.size() == 2 &&
      (!absl::SimpleAtoi(parts[1], &variables) || variables < 1 || variables > kMaxVariables)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "cannot generate '%s': the number of variables must be 1 to %d", recipe, kMaxVariables));
  }
  Builder builder(variables, seed);
  if (kind == "lp" || kind == "qp" || kind == "infeasible") {
    builder.AddNonnegative(2 * variables);
  } else if (kind == "socp") {
    builder.AddSecondOrder(2 * variables);
  } else if (kind == "sdp") {
    builder.AddSemidefinite(2 * variables);
  } else {
    return absl::InvalidArgumentError(absl::StrFormat(
        "cannot generate '%s': the kind must be lp, qp, socp, sdp or infeasible", recipe));
  }
  v1::Problem problem = std::move(builder).Finish(kind == "qp", kind == "infeasible");
  problem.set_name(absl::StrFormat("%s:%d/%d", kind, variables, seed));
  return problem;
}

}  // namespace conewire::load
