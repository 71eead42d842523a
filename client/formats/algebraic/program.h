#ifndef CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_PROGRAM_H_
#define CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_PROGRAM_H_

#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "client/formats/model/cone_form.h"
#include "client/formats/model/entries.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

// A problem as MPS and LP state it: named rows and columns, each between two bounds.
struct AlgebraicProgram {
  struct Bounded {
    // In the file's encoding.
    std::string name;
    double lower = -kInfinity;
    double upper = kInfinity;
    // Where the file gives the bounds.
    int64_t line = 0;
  };

  // The term x'Hx / 2 of a row, as the sorted nonzeros of H's lower triangle.
  struct Quadratic {
    Entries hessian;
    int64_t line = 0;
  };

  // Its members are columns.
  struct ConeSection {
    Cone cone = Cone::kSecondOrder;
    std::vector<double> weights;
    std::vector<Member> members;
    int64_t line = 0;
  };

  std::string name;
  bool maximize = false;
  double objective_constant = 0;
  // One for each column.
  std::vector<double> costs;
  Entries objective_hessian;
  std::vector<Bounded> rows;
  std::vector<Bounded> columns;
  // Sorted, with no repeats.
  Entries matrix;
  // By row.
  std::map<int, Quadratic> quadratics;
  std::vector<ConeSection> cones;
  std::vector<std::string> warnings;
};

// What a reader says after the name of a column that may be a typing error.
inline constexpr const char* kOnlyBoundsWarning =
    "has a bound, but is in neither the objective nor a constraint";

inline double AsBound(double value) {
  return std::abs(value) < kNoBound ? value : std::copysign(kInfinity, value);
}

// Quadratic rows become cones. Throws InputError.
Model ToModel(AlgebraicProgram program);

// What the source file gave as a bound, a range or a quadratic row becomes that again. Other cones
// get a slack column for each member that is no column already. The problem must have no
// semidefinite cone. Names may repeat, and may hold any character.
AlgebraicProgram FromModel(const Model& model);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_PROGRAM_H_
