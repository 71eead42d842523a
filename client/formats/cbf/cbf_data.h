#ifndef CONEWIRE_CLIENT_FORMATS_CBF_CBF_DATA_H_
#define CONEWIRE_CLIENT_FORMATS_CBF_CBF_DATA_H_

#include <string>
#include <string_view>
#include <vector>

#include "client/formats/model/cone_form.h"
#include "client/formats/model/entries.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

// What a CBF file says, with its matrices packed.
struct CbfData {
  // A run of rows or variables. The domains come in the order that they take in G.
  struct Span {
    enum class Domain { kNonnegative, kNonpositive, kCone, kZero, kFree };

    Domain domain = Domain::kFree;
    int size = 0;
    Cone cone = Cone::kSecondOrder;
    // Of a power cone: its place in `power_weights` or `dual_power_weights`.
    int weights = -1;
  };

  bool maximize = false;
  double objective_constant = 0;
  std::vector<std::vector<double>> power_weights;
  std::vector<std::vector<double>> dual_power_weights;
  std::vector<Span> variable_spans;
  std::vector<Span> row_spans;
  // The matrix variables follow the scalar ones, and the matrix constraints the scalar rows.
  PackedBlocks matrix_variables;
  PackedBlocks matrix_rows;
  // In row 0, in column 0, and in both.
  Entries objective;
  Entries constants;
  Entries matrix;
  std::vector<std::string> warnings;

  const std::vector<std::vector<double>>& WeightsOf(Cone cone) const {
    return cone == Cone::kDualPower ? dual_power_weights : power_weights;
  }
};

// Throws InputError.
CbfData ParseCbf(std::string_view text, const ReadOptions& options);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_CBF_CBF_DATA_H_
