#include "client/formats/algebraic/quadratic_cone.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "client/formats/algebraic/curvature.h"
#include "client/formats/algebraic/quadratic_factor.h"

namespace conewire::formats {
namespace {

// A tool multiplies (x - c)^2 out, and completing the square again leaves rounding errors. These
// are shares of the terms that cancel. A constant that remains above the first is the user's own.
constexpr double kConstantNoise = 1e-15;
// A negative constant would make the set nonconvex, so it is noise up to 15 printed digits' worth.
constexpr double kPrintedNoise = 1e-13;
// A linear term has been through the factor, which is this accurate on a singular matrix.
constexpr double kLinearNoise = 1e-8;

// The entry of -t^2 or yz: the largest that is not convex, and whose columns have no other entry.
std::optional<Entry> FindHead(const Entries& hessian) {
  absl::flat_hash_map<int, int> uses;
  for (const Entry& entry : hessian) {
    ++uses[entry.row];
    if (entry.col != entry.row) ++uses[entry.col];
  }
  std::optional<Entry> head;
  for (const Entry& entry : hessian) {
    const bool convex = entry.row == entry.col && entry.value > 0;
    if (convex || uses[entry.row] > 1 || uses[entry.col] > 1) continue;
    if (!head || std::abs(entry.value) > std::abs(head->value)) head = entry;
  }
  return head;
}

// Works on the inequality divided by the size of its head's entry.
class ConeReader {
 public:
  ConeReader(const QuadraticInequality& inequality, const Entry& head,
             const std::vector<Interval>& bounds)
      : inequality_(inequality), head_(head), bounds_(bounds) {
    cone_.cone = head.row == head.col ? Cone::kSecondOrder : Cone::kRotated;
    cone_.scale = std::abs(head.value);
    for (const Entry& entry : inequality.linear) linear_[entry.col].Add(entry.value / cone_.scale);
    constant_.Add(-2 * inequality.side / cone_.scale);
  }

  ConeReading Read() && {
    const std::vector<Factor> factors = TakeHeadFactors();
    cone_.constants.resize(factors.size());
    if (!AddSquares() || !std::isfinite(constant_.size_of_terms)) return {};
    if (constant_.value < -kPrintedNoise * constant_.size_of_terms) {
      return {std::nullopt, {}, -constant_.value * cone_.scale / 2};
    }
    if (HasConstant()) cone_.constants.push_back(std::sqrt(constant_.value));
    for (const double sign : {1, -1}) {
      if (!SignsAreSettled(factors, sign)) continue;
      for (int k = 0; k < std::ssize(factors); ++k) {
        cone_.matrix.push_back({k, factors[k].col, sign * factors[k].sign});
        cone_.constants[k] = -sign * factors[k].sign * factors[k].root;
      }
      return {std::move(cone_), {}};
    }
    ConeReading reading;
    for (const Factor& factor : factors) reading.unsigned_columns.push_back(factor.col);
    return reading;
  }

 private:
  struct Sum {
    double value = 0;
    double size_of_terms = 0;

    void Add(double term) {
      value += term;
      size_of_terms += std::abs(term);
    }
  };

  // sign * (column - root).
  struct Factor {
    int col;
    double root;
    double sign;
  };

  double TakeLinear(int col) { return std::exchange(linear_[col], {}).value; }

  std::vector<Factor> TakeHeadFactors() {
    const double of_first = TakeLinear(head_.col);
    if (cone_.cone == Cone::kSecondOrder) {
      constant_.Add(of_first * of_first);
      return {{head_.col, of_first, 1}};
    }
    const double of_second = TakeLinear(head_.row);
    const double sign = head_.value < 0 ? 1 : -1;
    constant_.Add(2 * sign * of_first * of_second);
    return {{head_.col, sign * of_second, 1}, {head_.row, sign * of_first, sign}};
  }

  std::optional<Entries> FactorSquares() {
    Entries squares = inequality_.hessian;
    std::erase_if(squares, [this](const Entry& entry) { return entry.col == head_.col; });
    if (std::optional<Entries> exact = FactorSemidefinite(squares)) return exact;
    std::optional<RaisedFactor> raised = FactorRounded(squares);
    if (!raised) return std::nullopt;
    cone_.largest_raise = raised->largest_raise;
    return std::move(raised->factor);
  }

  // Each square takes its pivot's linear term as a constant. False if a linear term is left over.
  bool AddSquares() {
    const std::optional<Entries> factor = FactorSquares();
    if (!factor) return false;
    const auto first = static_cast<int>(cone_.constants.size());
    for (const Entry& entry : *factor) {
      const double value = entry.value / std::sqrt(cone_.scale);
      if (first + entry.row == std::ssize(cone_.constants)) {
        cone_.constants.push_back(linear_[entry.col].value / value);
        constant_.Add(-cone_.constants.back() * cone_.constants.back());
      }
      linear_[entry.col].Add(-value * cone_.constants.back());
      cone_.matrix.push_back({first + entry.row, entry.col, value});
    }
    return std::ranges::all_of(linear_, [](const auto& term) {
      return std::abs(term.second.value) <= kLinearNoise * term.second.size_of_terms;
    });
  }

  bool HasConstant() const { return constant_.value > kConstantNoise * constant_.size_of_terms; }

  // Whether the bounds keep sign * factor nonnegative. In a product that is positive, one factor's
  // sign settles the other's.
  bool SignsAreSettled(const std::vector<Factor>& factors, double sign) const {
    const auto is_settled = [&](const Factor& factor) {
      const double noise = kPrintedNoise * std::abs(factor.root);
      return sign * factor.sign > 0 ? bounds_[factor.col].lower >= factor.root - noise
                                    : bounds_[factor.col].upper <= factor.root + noise;
    };
    return HasConstant() ? std::ranges::any_of(factors, is_settled)
                         : std::ranges::all_of(factors, is_settled);
  }

  const QuadraticInequality& inequality_;
  Entry head_;
  const std::vector<Interval>& bounds_;
  // What the members do not yet account for: linear terms by column, and twice the constant.
  absl::flat_hash_map<int, Sum> linear_;
  Sum constant_;
  QuadraticCone cone_;
};

}  // namespace

ConeReading ReadAsCone(const QuadraticInequality& inequality,
                       const std::vector<Interval>& column_bounds) {
  const std::optional<Entry> head = FindHead(inequality.hessian);
  return head ? ConeReader(inequality, *head, column_bounds).Read() : ConeReading{};
}

}  // namespace conewire::formats
