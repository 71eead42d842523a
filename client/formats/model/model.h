#ifndef CONEWIRE_CLIENT_FORMATS_MODEL_MODEL_H_
#define CONEWIRE_CLIENT_FORMATS_MODEL_MODEL_H_

#include <memory>
#include <string>
#include <vector>

#include "conewire/v1/solver.pb.h"

namespace conewire::formats {

// What a row of G or A stands for in the file.
struct RowLabel {
  enum class Role {
    // The row is a'x = value, a'x <= value, or a'x >= value with its sign turned.
    kEqual,
    kUpper,
    kLower,
    // The row's slack is a member of a cone.
    kCone,
    // The row belongs to the cone of the quadratic constraint before it.
    kSquare,
    // The first row of a cone that the file states as an indefinite quadratic constraint. With the
    // cone's members u, its left side is side + scale / 2 times |u1...|^2 - u0^2, or for a rotated
    // cone |u2...|^2 - 2 u0 u1.
    kQuadraticCone,
  };

  std::string name;
  Role role = Role::kCone;
  // The variable that the row bounds or places in a cone, if that is all that it does.
  int variable = -1;
  // These turn the slack and the dual into the file's units: 1/sqrt(2) off a matrix's diagonal.
  double scale = 1;
  double dual_scale = 1;
  // The constraint's place in the file, if it has one. The two sides of a range share it.
  int place = -1;
  // The right side of a kQuadraticCone.
  double side = 0;
};

struct VariableLabel {
  std::string name;
  // As for a row.
  double scale = 1;
};

// The file's own names, in UTF-8. They are made on demand, because a matrix has millions. This
// class names by position, for the formats that have no names.
class Names {
 public:
  // The first rows of G are inequalities, and the others are in cones.
  explicit Names(int inequalities = 0) : inequalities_(inequalities) {}
  virtual ~Names() = default;

  virtual VariableLabel Variable(int column) const;
  virtual RowLabel Equality(int row) const;
  virtual RowLabel ConeRow(int row) const;

 private:
  int inequalities_;
};

// A problem as a file holds it.
struct Model {
  v1::Problem problem;
  std::shared_ptr<const Names> names = std::make_shared<Names>();
  // Where the reader chose one of several readings, or left something out.
  std::vector<std::string> warnings;
};

struct ReadOptions {
  // Reads integer variables as continuous ones, instead of refusing them.
  bool relax_integers = false;
  // Leaves a long and mostly zero h as sparse_h, for a model that is only sent. Writers, solutions
  // and reports need h.
  bool allow_sparse_h = false;
};

struct Written {
  std::string bytes;
  // Where the file states the problem in another form, or leaves something out.
  std::vector<std::string> warnings;
};

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_MODEL_MODEL_H_
