#ifndef CONEWIRE_PROTO_RAW_GRPC_H_
#define CONEWIRE_PROTO_RAW_GRPC_H_

#include <string>
#include <utility>

#include "grpcpp/generic/generic_stub.h"

// gRPC with messages that are serialized already, for both ends of a connection.
namespace conewire::wire {

inline constexpr char kHealthCheckMethod[] = "/grpc.health.v1.Health/Check";

// Hands the bytes to gRPC without copying them.
inline grpc::ByteBuffer ToByteBuffer(std::string bytes) {
  auto* owned = new std::string(std::move(bytes));
  const grpc::Slice slice(
      owned->data(), owned->size(), [](void* text) { delete static_cast<std::string*>(text); },
      owned);
  return {&slice, 1};
}

// A blocking unary call.
inline grpc::Status CallWithBytes(grpc::GenericStub& stub, grpc::ClientContext& context,
                                  const std::string& method, std::string request,
                                  std::string& response) {
  grpc::CompletionQueue queue;
  const auto call =
      stub.PrepareUnaryCall(&context, method, ToByteBuffer(std::move(request)), &queue);
  grpc::ByteBuffer buffer;
  grpc::Status status;
  call->StartCall();
  call->Finish(&buffer, &status, &queue);
  void* tag = nullptr;
  bool ok = false;
  queue.Next(&tag, &ok);
  grpc::Slice bytes;
  if (status.ok()) status = buffer.DumpToSingleSlice(&bytes);
  response.assign(bytes.begin(), bytes.end());
  return status;
}

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_RAW_GRPC_H_
