#include "client/load/tally.h"

namespace conewire::load {

void Tally::AddResult(const v1::Result& result, const absl::StatusOr<bool>& verdict,
                      double call_seconds) {
  if (verdict.ok()) {
    ++(*verdict ? verified : inconclusive);
  } else if (wrong++ == 0) {
    first_wrong = std::string(verdict.status().message());
  }
  ++statuses[v1::Status_IsValid(result.status()) ? result.status() : v1::STATUS_UNSPECIFIED];
  if (result.warnings_size() > 0 && warned++ == 0) first_warning = result.warnings(0);
  latency.Add(call_seconds);
  queue.Add(result.queue_seconds());
  solve.Add(result.solve_seconds());
  overhead.Add(call_seconds - result.solve_seconds());
}

void Tally::AddError(const absl::Status& status, ErrorsByCode& by_code) {
  Errors& same_code = by_code[status.code()];
  if (same_code.count++ == 0) same_code.first_message = std::string(status.message());
}

int64_t Tally::Total(const ErrorsByCode& by_code) {
  int64_t total = 0;
  for (const auto& [code, same_code] : by_code) total += same_code.count;
  return total;
}

double Tally::ResultsPerSecond() const {
  return seconds > 0 ? static_cast<double>(Results()) / seconds : 0;
}

}  // namespace conewire::load
