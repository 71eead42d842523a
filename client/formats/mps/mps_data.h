#ifndef CONEWIRE_CLIENT_FORMATS_MPS_MPS_DATA_H_
#define CONEWIRE_CLIENT_FORMATS_MPS_MPS_DATA_H_

#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/formats/algebraic/program.h"
#include "client/formats/model/cone_form.h"
#include "client/formats/model/entries.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

inline constexpr std::array<std::pair<std::string_view, Cone>, 6> kMpsCones = {{
    {"QUAD", Cone::kSecondOrder},
    {"RQUAD", Cone::kRotated},
    {"PEXP", Cone::kExponential},
    {"DEXP", Cone::kDualExponential},
    {"PPOW", Cone::kPower},
    {"DPOW", Cone::kDualPower},
}};

// What an MPS file says. Names point into its text.
struct MpsData {
  struct Row {
    std::string_view name;
    // N, L, G or E.
    char type = 'N';
    std::optional<double> rhs = std::nullopt;
    std::optional<double> range = std::nullopt;
    // Of the right-hand side, else of the name.
    int64_t line = 0;
  };

  struct Column {
    std::string_view name;
    std::optional<double> lower = std::nullopt;
    std::optional<double> upper = std::nullopt;
    // Of the last bound, else of the name.
    int64_t line = 0;
    bool marked_integer = false;
    bool only_in_bounds = false;
  };

  // The function factor / 2 * x'Qx.
  struct Quadratic {
    Entries entries;
    bool both_triangles = false;
    double factor = 1;
    int64_t line = 0;
  };

  std::string_view name;
  bool maximize = false;
  // -1 if there is no N row.
  int objective = -1;
  std::vector<Row> rows;
  std::vector<Column> columns;
  Entries matrix;
  // By row, the objective included.
  std::map<int, Quadratic> quadratics;
  std::vector<AlgebraicProgram::ConeSection> cones;
  std::vector<std::string> warnings;
};

// Tells free format from fixed. Throws InputError.
MpsData ParseMps(std::string_view text, const ReadOptions& options);

// Cuts a data line of fixed format into the fields that are not blank. False if it has another
// shape.
bool SplitFixedMpsLine(std::string_view line, std::vector<std::string_view>* fields);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_MPS_MPS_DATA_H_
