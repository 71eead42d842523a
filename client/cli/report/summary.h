#ifndef CONEWIRE_CLIENT_CLI_REPORT_SUMMARY_H_
#define CONEWIRE_CLIENT_CLI_REPORT_SUMMARY_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/model/model.h"
#include "client/formats/solution/solution.h"
#include "solver/model/claim.h"

// Puts a solve into words, for the terminal and for the report.
namespace conewire::cli {

using internal::Claim;

// Nothing if the status claims nothing.
std::optional<Claim> ClaimOf(v1::Status status);
// Whether the claim holds only to the reduced tolerances.
bool IsReduced(v1::Status status);

// Such as "primal infeasible".
std::string StatusName(v1::Status status);
// What the status means, and what to do about it.
std::string StatusMeaning(v1::Status status);

// "1 variable", "12,000 variables".
std::string Count(int64_t count, const std::string& one, const std::string& many = "");
std::string Duration(double seconds);
std::string DescribeSize(const v1::ProblemSize& size);
std::string DescribeCones(const v1::Problem& problem);
std::string DescribeMethod(const v1::Started& started);

// Such as "row capacity misses by 2.1e-09", with the file's name for it. Empty if there is none.
std::string DescribeViolation(const formats::Model& model, const v1::Violation& violation);
// What a certificate of infeasibility leaves open. Empty for other results, and if it is exact.
std::string DescribeSolutionSize(v1::Status status, double least_solution_size);
// The lines of the summary for those two.
std::string FormatShortfalls(const formats::Model& model, v1::Status status,
                             const v1::Violation& violation, double least_solution_size);

// A line of the summary.
std::string Field(const std::string& name, const std::string& value);

// Where a certificate of infeasibility points. Empty for other results.
struct Culprits {
  std::string heading;
  std::vector<formats::Share> shares;
};
Culprits FindCulprits(const formats::Model& model, const v1::Result& result, int most);

// The lines that show an event of a running solve. Empty for some events.
std::string FormatEvent(const v1::SolveEvent& event);

// The lines that end a solve. The result fits the model.
std::string FormatSummary(const formats::Model& model, const v1::Result& result);

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_REPORT_SUMMARY_H_
