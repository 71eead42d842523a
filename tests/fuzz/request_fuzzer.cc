// Feeds bytes to all that a server does with a request before it queues it.
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "proto/convert.h"
#include "proto/request.h"

namespace {

void Require(bool holds) {
  if (!holds) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  conewire::v1::ResolveRequest message;
  const google::protobuf::LogSilencer quiet;
  if (!message.ParseFromArray(data, static_cast<int>(size))) return 0;

  // With no limit on dimensions, so that a declared size that is allocated shows.
  conewire::wire::ValidRequest request;
  const auto zeros =
      message.more() ? conewire::wire::DenseZeros::kKeep : conewire::wire::DenseZeros::kDrop;
  const absl::Status status = conewire::wire::ReadRequest(message.initial(), {}, request, zeros);
  if (!status.ok()) {
    Require(absl::IsInvalidArgument(status) && !status.message().empty());
    return 0;
  }
  Require(request.Bytes() <= 4 * static_cast<int64_t>(size));

  // What was accepted is accepted again, unchanged.
  const conewire::v1::Problem canonical = conewire::wire::ToMessage(request.problem);
  const absl::StatusOr<conewire::Problem> again = conewire::wire::FromMessage(canonical);
  Require(again.ok() &&
          conewire::wire::ToMessage(*again).SerializeAsString() == canonical.SerializeAsString());

  conewire::ProblemUpdate update;
  conewire::wire::FromMessage(message.update(), request.size, update).IgnoreError();
  return 0;
}
