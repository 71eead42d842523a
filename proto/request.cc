#include "proto/request.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_format.h"
#include "proto/sparse/sparse_h.h"

namespace conewire::wire {
namespace {

absl::Status CheckDimensions(const v1::Problem& problem, int limit) {
  const std::pair<const char*, int> dimensions[] = {
      {"variables", std::max({problem.q_size(), problem.p().rows(), problem.p().cols(),
                              problem.g().cols(), problem.a().cols()})},
      {"rows in G", std::max(ConeRows(problem), problem.g().rows())},
      {"rows in A", std::max(problem.b_size(), problem.a().rows())}};
  for (const auto& [name, count] : dimensions) {
    if (count > limit) {
      return absl::ResourceExhaustedError(absl::StrFormat(
          "the problem has %d %s, but the limit is %d (--max-dimension)", count, name, limit));
    }
  }
  return absl::OkStatus();
}

int64_t BytesOf(const SparseMatrix& matrix) {
  return matrix.data().allocatedSize() * int64_t{sizeof(double) + sizeof(int)} +
         matrix.cols() * int64_t{sizeof(int)};
}

}  // namespace

int64_t ValidRequest::Bytes() const {
  int64_t doubles = problem.q.size() + problem.h.size() + problem.b.size();
  if (start) doubles += start->x.size() + start->s.size() + start->y.size() + start->z.size();
  return doubles * int64_t{sizeof(double)} + BytesOf(problem.P) + BytesOf(problem.G) +
         BytesOf(problem.A);
}

absl::Status ReadRequest(const v1::SolveRequest& message, const RequestLimits& limits,
                         ValidRequest& request, DenseZeros zeros) {
  if (!message.has_problem()) return absl::InvalidArgumentError("the request has no problem");
  if (!v1::Priority_IsValid(message.priority())) {
    return absl::InvalidArgumentError(
        absl::StrFormat("priority is %d, which is not a value of its enum", message.priority()));
  }
  if (absl::Status status = CheckDimensions(message.problem(), limits.max_dimension);
      !status.ok()) {
    return status;
  }

  Settings defaults;
  defaults.threads = limits.max_threads;
  const absl::StatusOr<Settings> settings = FromMessage(message.settings(), defaults);
  if (!settings.ok()) return settings.status();
  request.settings = *settings;
  request.settings.threads = std::min(settings->threads, limits.max_threads);
  request.settings.time_limit_seconds =
      std::min(settings->time_limit_seconds, limits.max_solve_seconds);

  request.size = SizeOf(message.problem());
  if (absl::Status status = FromMessage(message.problem(), request.problem, zeros); !status.ok()) {
    return status;
  }
  request.start.reset();
  if (message.has_start()) {
    absl::StatusOr<Point> start = FromMessage(message.start(), request.size);
    if (!start.ok()) return start.status();
    request.start = *std::move(start);
  }
  return absl::OkStatus();
}

}  // namespace conewire::wire
