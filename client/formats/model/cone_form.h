#ifndef CONEWIRE_CLIENT_FORMATS_MODEL_CONE_FORM_H_
#define CONEWIRE_CLIENT_FORMATS_MODEL_CONE_FORM_H_

#include <array>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "client/formats/model/entries.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

// The cones of CBF and of MPS's CSECTION, which order their members alike.
enum class Cone {
  kSecondOrder,
  kRotated,
  // u0 >= u1 exp(u2 / u1), the reverse of the wire's order.
  kExponential,
  kDualExponential,
  // The weighted geometric mean of the first members bounds the norm of the others.
  kPower,
  kDualPower,
};

// weight * source + constant. A source is a row of the file's matrix, or a variable.
struct Member {
  int source = 0;
  double weight = 1;
  double constant = 0;
  RowLabel::Role role = RowLabel::Role::kCone;
};

// The row of the file that a cone stands for, as RowLabel::Role::kQuadraticCone describes it.
struct QuadraticRow {
  int row = 0;
  double scale = 1;
  double side = 0;
};

// Turns a variable's index into its source, which is negative, and back.
constexpr int VariableSource(int index) { return -1 - index; }

// Empty if a cone can have this size; otherwise the rule that it breaks.
std::string CheckConeSize(Cone cone, size_t size, size_t weights);

// Builds G, h, A, b and dims from statements about a file's rows and variables. Each kind of cone
// keeps the order in which it was added.
class ConeForm {
 public:
  // Gives the name of a source.
  using Namer = std::function<VariableLabel(int source)>;

  explicit ConeForm(int variables) : file_variables_(variables), variables_(variables) {}

  // source = value, source <= value and source >= value.
  void AddEqual(int source, double value);
  void AddUpper(int source, double value);
  void AddLower(int source, double value);
  // The size passes CheckConeSize. The weights are those of a power cone, and are positive.
  void AddCone(Cone cone, std::vector<Member> members, const std::vector<double>& weights = {});
  // The members are squares, and the first has a source of its own.
  void AddQuadraticCone(Cone cone, std::vector<Member> members, const QuadraticRow& row);
  // Packed matrices whose entries are the file's last rows, plus their constants; and after those,
  // ones whose entries are variables.
  void SetMatrixRows(const PackedBlocks& blocks, Entries constants);
  void AddMatrixVariables(const PackedBlocks& blocks);

  // Fills in the model's constraints and names, and pads q. The file's matrix has no repeats.
  void Finish(int rows, const Entries& matrix, Namer namer, Model* model) &&;

 private:
  enum Group { kLinear, kSecondOrder, kRotated, kSemidefinite, kExponential, kPower, kGroups };

  void Append(Group group, const std::vector<Member>& members);
  void AddPower(std::vector<Member> members, std::vector<double> weights, bool dual);
  Member NewVariable() { return {VariableSource(variables_++)}; }

  int file_variables_;
  int variables_;
  std::vector<Member> equalities_;
  std::array<std::vector<Member>, kGroups> groups_;
  // These have no members, since they can be many millions of which the file names few.
  PackedBlocks matrix_rows_;
  Entries matrix_constants_;
  v1::Dims dims_;
  // By the source of the first member.
  std::map<int, QuadraticRow> quadratic_rows_;
};

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_MODEL_CONE_FORM_H_
