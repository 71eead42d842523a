#include "client/cli/report/report.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/report/proof.h"
#include "client/cli/report/report_parts.h"
#include "client/cli/report/summary.h"
#include "client/formats/model/entries.h"
#include "client/formats/solution/solution.h"

namespace conewire::cli {
namespace {

using formats::Entries;
using formats::Entry;
using formats::Model;
using html::Tag;

constexpr int kMostTableRows = 15;
// Numbers further apart than this leave fewer digits than the default tolerances need.
constexpr double kWideRatio = 1e8;
constexpr double kLargeValue = 1e9;

std::string Short(double value) { return absl::StrFormat("%.3g", value); }
std::string Long(double value) { return absl::StrFormat("%.10g", value + 0.0); }
std::string Percent(double share) { return absl::StrFormat("%.1f%%", 100 * share); }

std::string Overview(const std::string& title, const Model& model, const History& history,
                     const v1::Result& result) {
  const std::optional<Claim> claim = ClaimOf(result.status());
  std::vector<html::Row> facts;
  if (claim == Claim::kOptimal || !claim) {
    facts.push_back(
        {model.problem.maximize() ? "Maximum" : "Minimum", Long(result.primal_objective())});
    if (!claim) facts.back()[0] = "Objective";
  }
  facts.push_back({"Time", absl::StrCat(Duration(result.solve_seconds()), ", ",
                                        Count(result.iterations(), "iteration"))});
  facts.push_back({"Problem", DescribeSize(history.started.original())});
  facts.push_back({"Cones", DescribeCones(model.problem)});
  const std::string reduced = DescribeSize(history.started.reduced());
  if (history.started.dualized() || reduced != DescribeSize(history.started.original())) {
    facts.push_back({history.started.dualized() ? "Dualized" : "Presolved", reduced});
  }
  if (history.started.cliques() > 0)
    facts.push_back({"Decomposed", "into " + Count(history.started.cliques(), "clique")});
  facts.push_back({"Method", DescribeMethod(history.started)});
  if (result.polished()) {
    facts.push_back(
        {"Polished", Count(result.active_rows_size(), "active inequality", "active inequalities")});
  }
  std::string markup = absl::StrCat(
      Tag("p", title, "soft"),
      Tag("h1", StatusName(result.status()), claim == Claim::kOptimal ? "good" : "bad"),
      Tag("p", StatusMeaning(result.status())), html::Table({}, facts));
  for (const std::string& warning : model.warnings) markup += Tag("p", warning, "warning");
  for (const std::string& warning : result.warnings()) markup += Tag("p", warning, "warning");
  return markup;
}

std::string ProofSection(const Model& model, const Proof& proof, v1::Status status) {
  const char* conditions =
      "An optimum has Gx + s = h and Ax = b (primal), Px + q + G'z + A'y = 0 (dual), s and z in "
      "their cones, and equal objectives.";
  if (ClaimOf(status) == Claim::kPrimalInfeasible) {
    conditions =
        "The multipliers add the constraints up to a contradiction: G'z + A'y = 0 and "
        "h'z + b'y = -1, with z in the dual cone.";
  } else if (ClaimOf(status) == Claim::kDualInfeasible) {
    conditions =
        "The objective improves along a ray that breaks no constraint: Px = 0, Gx + s = 0 and "
        "Ax = 0, with s in the cone.";
  }
  std::vector<html::Row> rows;
  rows.reserve(proof.measures.size());
  for (const Proof::Measure& measure : proof.measures) {
    rows.push_back({measure.name, absl::StrFormat("%.1e", measure.value),
                    absl::StrFormat("%.1e", measure.limit), measure.met() ? "met" : "not met"});
  }
  const std::string worst = DescribeViolation(model, proof.worst_violation);
  const std::string size = DescribeSolutionSize(status, proof.least_solution_size);
  return absl::StrCat(
      Tag("h2", "Proof"), Tag("p", proof.verdict, proof.holds ? "good" : "bad"),
      Tag("p", absl::StrCat(conditions, " This was measured again, on the file's data.")),
      html::Table({"Measure", "#Value", "#Limit", ""}, rows),
      worst.empty() ? "" : Tag("p", "The worst violation: " + worst + "."),
      size.empty() ? "" : Tag("p", "The certificate is inexact, but " + size + "."));
}

std::string LargestEntries(const char* kind, std::vector<formats::SolutionEntry> entries,
                           double formats::SolutionEntry::* key) {
  if (entries.empty()) return "";
  if (entries.size() > kMostTableRows) {
    std::partial_sort(
        entries.begin(), entries.begin() + kMostTableRows, entries.end(),
        [key](const auto& a, const auto& b) { return std::abs(a.*key) > std::abs(b.*key); });
    entries.resize(kMostTableRows);
  }
  std::vector<html::Row> rows;
  rows.reserve(entries.size());
  for (const formats::SolutionEntry& entry : entries) {
    rows.push_back({entry.name, absl::StrFormat("%.6g", entry.value + 0.0),
                    absl::StrFormat("%.6g", entry.dual + 0.0)});
  }
  return html::Table({kind, "#Value", "#Dual"}, rows);
}

std::string AnswerSection(const Model& model, const v1::Result& result) {
  const Culprits culprits = FindCulprits(model, result, kMostTableRows);
  if (!culprits.heading.empty()) {
    std::vector<html::Bar> bars;
    bars.reserve(culprits.shares.size());
    for (const formats::Share& culprit : culprits.shares) {
      bars.push_back(
          {culprit.name, 0, culprit.share / culprits.shares[0].share, Percent(culprit.share)});
    }
    return Tag("h2", culprits.heading) + html::Bars(bars);
  }
  formats::Solution solution = formats::NameSolution(model, result);
  const bool cut =
      std::max(solution.variables.size(), solution.constraints.size()) > kMostTableRows;
  return absl::StrCat(
      Tag("h2", ClaimOf(result.status()) == Claim::kOptimal ? "Solution" : "Best point"),
      cut ? Tag("p", "The largest values and the largest duals. --solution writes them all.",
                "soft")
          : "",
      "<div class='row'>",
      LargestEntries("Variable", std::move(solution.variables), &formats::SolutionEntry::value),
      LargestEntries("Constraint", std::move(solution.constraints), &formats::SolutionEntry::dual),
      "</div>");
}

std::string ConvergenceSection(const std::vector<v1::Iteration>& iterations) {
  if (iterations.empty()) return Tag("h2", "Convergence") + Tag("p", "No iteration was taken.");
  std::vector<html::Curve> errors = {{"primal residual", {}}, {"dual residual", {}}, {"gap", {}}};
  std::vector<html::Curve> steps = {{"share of the Newton step taken", {}}};
  std::vector<html::Row> rows;
  for (const v1::Iteration& line : iterations) {
    errors[0].values.push_back(line.primal_residual());
    errors[1].values.push_back(line.dual_residual());
    errors[2].values.push_back(line.gap());
    steps[0].values.push_back(line.step() == 0 ? NAN : line.step());
    rows.push_back({absl::StrCat(line.number()), Long(line.primal_objective()),
                    Long(line.dual_objective()), Short(line.gap()), Short(line.primal_residual()),
                    Short(line.dual_residual()), Short(line.mu()), Short(line.tau()),
                    Short(line.kappa())});
  }
  return absl::StrCat(Tag("h2", "Convergence"), "<div class='row'>",
                      html::LineChart("Errors by iteration", errors, /*logarithmic=*/true),
                      html::LineChart("Step length by iteration", steps, /*logarithmic=*/false),
                      "</div><details><summary>All iterations</summary>",
                      html::Table({"#Iteration", "#Primal objective", "#Dual objective", "#Gap",
                                   "#Primal", "#Dual", "#mu", "#tau", "#kappa"},
                                  rows),
                      "</details>");
}

std::string TimeSection(const v1::Result& result) {
  const v1::PhaseSeconds& seconds = result.phase_seconds();
  const std::vector<std::pair<const char*, double>> phases = {
      {"Presolve", seconds.presolve()},
      {"Ordering and analysis", seconds.analysis()},
      {"Factorization", seconds.factorization()},
      {"Linear solves", seconds.linear_solves()},
      {"Steps and residuals", seconds.steps()},
      {"Polishing", seconds.polish()},
      {"Postsolve and check", seconds.postsolve()}};
  double total = 0;
  for (const auto& phase : phases) total += phase.second;
  std::vector<html::Bar> bars;
  for (const auto& [name, time] : phases) {
    if (time <= 0) continue;
    bars.push_back(
        {name, 0, time / total, absl::StrCat(Duration(time), ", ", Percent(time / total))});
  }
  return Tag("h2", "Time by phase") + html::Bars(bars);
}

// A matrix or a vector of the problem.
struct Part {
  std::string name;
  int rows = 0;
  // 0 for a vector.
  int cols = 0;
  Entries entries;
  std::function<std::string(int)> row_name;
};

std::vector<Part> PartsOf(const Model& model) {
  const v1::Problem& problem = model.problem;
  const auto variable = [&model](int col) { return model.names->Variable(col).name; };
  const auto equality = [&model](int row) { return formats::Describe(model.names->Equality(row)); };
  const auto cone_row = [&model](int row) {
    while (model.names->ConeRow(row).role == formats::RowLabel::Role::kSquare) --row;
    return formats::Describe(model.names->ConeRow(row));
  };
  const auto column_of = [](const auto& values, int may_be_unbounded) {
    Entries entries;
    for (int row = 0; row < values.size(); ++row) {
      if (row < may_be_unbounded && values[row] >= formats::kNoBound) continue;
      if (values[row] != 0) entries.push_back({row, 0, values[row]});
    }
    return entries;
  };
  const int n = problem.q_size();
  Entries quadratic = formats::LowerTriangleOf(problem.p());
  std::vector<Part> parts = {
      {"P, quadratic costs", n, n, std::move(quadratic), variable},
      {"q, linear costs", n, 0, column_of(problem.q(), 0), variable},
      {"A, equalities", problem.b_size(), n, formats::EntriesOf(problem.a()), equality},
      {"b, their right sides", problem.b_size(), 0, column_of(problem.b(), 0), equality},
      {"G, cone rows", problem.h_size(), n, formats::EntriesOf(problem.g()), cone_row},
      {"h, their right sides", problem.h_size(), 0,
       column_of(problem.h(), formats::Inequalities(problem)), cone_row}};
  std::erase_if(parts, [](const Part& part) { return part.entries.empty(); });
  return parts;
}

std::string SparsitySection(const std::vector<Part>& parts) {
  std::string pictures;
  for (const Part& part : parts) {
    if (part.cols == 0) continue;
    pictures += html::Pattern(
        absl::StrCat(part.name[0] == 'P' ? "P, lower triangle" : part.name.substr(0, 1), ": ",
                     part.rows, " × ", part.cols, ", ", Count(std::ssize(part.entries), "nonzero")),
        part.rows, part.cols, part.entries);
  }
  if (pictures.empty()) pictures = Tag("p", "The problem has no matrix entries.");
  return absl::StrCat(Tag("h2", "Sparsity"), "<div class='row'>", pictures, "</div>");
}

std::string ScalingSection(const Model& model, const std::vector<Part>& parts) {
  std::vector<html::Bar> bars;
  std::vector<html::Row> rows;
  std::string warnings;
  double lowest = 0;
  double highest = 1;
  for (const Part& part : parts) {
    const auto [smallest, largest] = std::minmax_element(
        part.entries.begin(), part.entries.end(),
        [](const Entry& a, const Entry& b) { return std::abs(a.value) < std::abs(b.value); });
    const double low = std::abs(smallest->value);
    const double high = std::abs(largest->value);
    const auto place = [&](const Entry& entry) {
      const std::string row = part.row_name(entry.row);
      return part.cols == 0 ? row : absl::StrCat(row, ", ", model.names->Variable(entry.col).name);
    };
    bars.push_back({part.name, std::log10(low), std::log10(high),
                    absl::StrCat(Short(low), " to ", Short(high))});
    rows.push_back(
        {part.name.substr(0, 1), Short(low), place(*smallest), Short(high), place(*largest)});
    lowest = std::min(lowest, bars.back().from);
    highest = std::max(highest, bars.back().to);
    if (high > kWideRatio * low || high > kLargeValue) {
      warnings +=
          Tag("p",
              absl::StrFormat("Bad scaling: the entries of %c run from %s to %s. Choose units "
                              "that bring them nearer to 1, or drop those that are noise.",
                              part.name[0], Short(low), Short(high)),
              "warning");
    }
  }
  for (html::Bar& bar : bars) {
    bar.from = (bar.from - lowest) / (highest - lowest);
    bar.to = (bar.to - lowest) / (highest - lowest);
  }
  return absl::StrCat(Tag("h2", "Ranges of the coefficients"), warnings,
                      Tag("p", "Magnitudes of the nonzeros, on a logarithmic scale.", "soft"),
                      html::Bars(bars),
                      html::Table({"", "#Smallest", "At", "#Largest", "At"}, rows));
}

}  // namespace

absl::StatusOr<std::string> MakeReport(const std::string& title, const Model& model,
                                       const v1::Settings& settings, const History& history,
                                       const v1::Result& result) {
  const absl::StatusOr<Proof> proof = Prove(model.problem, result, settings);
  if (!proof.ok()) return proof.status();
  const std::vector<Part> parts = PartsOf(model);
  return html::Page(
      absl::StrCat(title, ": ", StatusName(result.status())),
      absl::StrCat(Overview(title, model, history, result),
                   ProofSection(model, *proof, result.status()), AnswerSection(model, result),
                   ConvergenceSection(history.iterations), TimeSection(result),
                   SparsitySection(parts), ScalingSection(model, parts)));
}

}  // namespace conewire::cli
