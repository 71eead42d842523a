#ifndef CONEWIRE_PROTO_BYTE_BUFFER_H_
#define CONEWIRE_PROTO_BYTE_BUFFER_H_

#include <string>
#include <utility>

#include "grpcpp/support/byte_buffer.h"
#include "grpcpp/support/slice.h"

namespace conewire {

// Hands a serialized message to gRPC without copying it.
inline grpc::ByteBuffer ToByteBuffer(std::string bytes) {
  auto* owned = new std::string(std::move(bytes));
  const grpc::Slice slice(
      owned->data(), owned->size(), [](void* text) { delete static_cast<std::string*>(text); },
      owned);
  return {&slice, 1};
}

}  // namespace conewire

#endif  // CONEWIRE_PROTO_BYTE_BUFFER_H_
