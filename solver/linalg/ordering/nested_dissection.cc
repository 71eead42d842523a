#include "solver/linalg/ordering/nested_dissection.h"

#include <metis.h>

#include <array>

#include "solver/linalg/ordering/metis_scope.h"

namespace conewire::linalg {
namespace {

static_assert(sizeof(idx_t) == sizeof(int), "METIS must be built with 32-bit indices");

// Nodes with over 20 times the mean degree would slow every bisection, and are set aside. METIS
// takes the factor in tenths.
constexpr int kPruningFactor = 200;

}  // namespace

std::optional<std::vector<int>> NestedDissection(const Graph& graph, const Executor& executor) {
  if (graph.nodes.empty() || !MetisScope::Works()) return std::nullopt;
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_PFACTOR] = kPruningFactor;
  idx_t size = graph.size();
  std::vector<idx_t> starts(graph.starts.begin(), graph.starts.end());
  // METIS writes to the lists only to renumber those that count from 1.
  auto* const nodes = const_cast<idx_t*>(graph.nodes.data());
  std::vector<idx_t> order(size);
  std::vector<idx_t> inverse(size);
  const MetisScope scope(executor);
  const int status = METIS_NodeND(&size, starts.data(), nodes, nullptr, options.data(),
                                  order.data(), inverse.data());
  if (status != METIS_OK) return std::nullopt;
  return order;
}

}  // namespace conewire::linalg
