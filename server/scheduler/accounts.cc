#include "server/scheduler/accounts.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

constexpr double kHourSeconds = 3600;

}  // namespace

void Accounts::Add(const std::string& caller, const Usage& change) {
  if (caller.empty()) return;
  Usage& usage = usage_[caller];
  usage.running += change.running;
  usage.queued_bytes += change.queued_bytes;
  usage.memory += change.memory;
  if (usage.running == 0 && usage.queued_bytes == 0 && usage.memory == 0) usage_.erase(caller);
}

Accounts::Usage Accounts::Of(const std::string& caller) const {
  const auto found = usage_.find(caller);
  return found == usage_.end() ? Usage() : found->second;
}

bool Accounts::MayRunAnother(const std::string& caller) const {
  return limits_.workers == 0 || Of(caller).running < limits_.workers;
}

bool Accounts::Fits(const std::string& caller, int64_t more_memory) const {
  return limits_.memory == 0 || caller.empty() || more_memory <= limits_.memory - Of(caller).memory;
}

absl::Status Accounts::CheckMemory(const std::string& caller, int64_t bytes) const {
  if (limits_.memory == 0 || caller.empty() || bytes <= limits_.memory) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrFormat(
      "the solve needs %s of memory, but a caller's limit is %s (--max-memory-per-caller)",
      FormatBytes(bytes), FormatBytes(limits_.memory)));
}

std::vector<std::string> Accounts::Spenders() const {
  std::vector<std::string> callers;
  for (const auto& [caller, spending] : spending_) callers.push_back(caller);
  return callers;
}

void Accounts::Spend(const std::string& caller, double seconds, TimePoint now) {
  if (caller.empty() || std::isinf(limits_.seconds_per_hour)) return;
  spending_[caller] = {Spent(caller, now) + seconds, now};
}

absl::Status Accounts::CheckTime(const std::string& caller, TimePoint now) const {
  const double excess = Spent(caller, now) - limits_.seconds_per_hour;
  if (excess < 0) return absl::OkStatus();
  return BusyError(absl::StrFormat(
      "this caller has used its %g s of worker time for the hour, and has more in %.0f s "
      "(--max-time-per-caller)",
      limits_.seconds_per_hour, std::ceil(excess / limits_.seconds_per_hour * kHourSeconds)));
}

double Accounts::Spent(const std::string& caller, TimePoint now) const {
  const auto found = spending_.find(caller);
  if (found == spending_.end()) return 0;
  const double hours = std::chrono::duration<double>(now - found->second.at).count() / kHourSeconds;
  return std::max(0.0, found->second.seconds - hours * limits_.seconds_per_hour);
}

}  // namespace conewire::server
