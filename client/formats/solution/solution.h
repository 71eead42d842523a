#ifndef CONEWIRE_CLIENT_FORMATS_SOLUTION_SOLUTION_H_
#define CONEWIRE_CLIENT_FORMATS_SOLUTION_SOLUTION_H_

#include <string>
#include <vector>

#include "client/formats/model/model.h"

// A result in the file's own terms. The problem must be valid, and the result must fit it.
namespace conewire::formats {

// Whether the result's vectors and active rows have the problem's sizes.
bool Fits(const v1::Problem& problem, const v1::Result& result);

struct SolutionEntry {
  std::string name;
  // Of a variable, of a constraint's left side, or of a cone's member.
  double value = 0;
  // How fast the objective grows with the constraint's right side, or with the variable's bounds.
  double dual = 0;
  // "lower" or "upper", if a polished result holds that side at equality.
  const char* active = "";
};

struct Solution {
  std::vector<SolutionEntry> variables;
  std::vector<SolutionEntry> constraints;
};

Solution NameSolution(const Model& model, const v1::Result& result);

std::string ToCsv(const Solution& solution);
std::string ToJson(const Solution& solution, const v1::Result& result);

// A row's name, with the bound that it stands for if it is one.
std::string Describe(const RowLabel& label);

struct Share {
  std::string name;
  // Of the whole certificate's weight, from 0 to 1.
  double share = 0;
};

// The constraints that weigh most in a certificate of primal infeasibility. A weight is the
// multiplier times the row's largest number, so scaling a row does not change it.
std::vector<Share> HeaviestConstraints(const Model& model, const v1::Result& result, int most);

// The variables that move most along the ray of a certificate of dual infeasibility.
std::vector<Share> HeaviestVariables(const Model& model, const v1::Result& result, int most);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_SOLUTION_SOLUTION_H_
