#ifndef CONEWIRE_CLIENT_CLI_REPORT_REPORT_H_
#define CONEWIRE_CLIENT_CLI_REPORT_REPORT_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/model/model.h"

namespace conewire::cli {

// The events of a solve.
struct History {
  v1::Started started;
  std::vector<v1::Iteration> iterations;
};

// One HTML page about a solve, with no script and no link to anything outside it.
absl::StatusOr<std::string> MakeReport(const std::string& title, const formats::Model& model,
                                       const v1::Settings& settings, const History& history,
                                       const v1::Result& result);

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_REPORT_REPORT_H_
