#ifndef CONEWIRE_CLIENT_CLI_REPORT_PROOF_H_
#define CONEWIRE_CLIENT_CLI_REPORT_PROOF_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "conewire/v1/solver.pb.h"

namespace conewire::cli {

// A result, measured afresh against its problem.
struct Proof {
  struct Measure {
    std::string name;
    double value = 0;
    double limit = 0;

    bool met() const { return value <= limit; }
  };

  // Whether the vectors prove the status, and give the objectives that the result states.
  bool holds = false;
  // One sentence.
  std::string verdict = {};
  std::vector<Measure> measures = {};
  // As in a result.
  v1::Violation worst_violation;
  double least_solution_size = 0;
  std::vector<std::string> warnings;
};

// The error says whether the problem is not valid or the result is another problem's.
absl::StatusOr<Proof> Prove(const v1::Problem& problem, const v1::Result& result,
                            const v1::Settings& tolerances);

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_REPORT_PROOF_H_
