#ifndef CONEWIRE_SERVER_RPC_MESSAGE_H_
#define CONEWIRE_SERVER_RPC_MESSAGE_H_

#include <cstdint>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/io/zero_copy_stream.h"
#include "grpcpp/support/byte_buffer.h"

namespace conewire::server {

// A message as it arrived. The server has gRPC leave it compressed, because gRPC would inflate it
// without bound, and can measure it before any memory is spent on it.
class Message {
 public:
  using Input = google::protobuf::io::ZeroCopyInputStream;

  // Takes the buffer's content.
  explicit Message(grpc::ByteBuffer& buffer) { buffer_.Swap(&buffer); }

  bool compressed() const;
  int64_t wire_bytes() const { return static_cast<int64_t>(buffer_.Length()); }
  // Its size once inflated, or if that passes the limit some size that does. The error is
  // kInvalidArgument.
  absl::StatusOr<int64_t> InflatedBytes(int64_t limit);

  // How many fields the type does not know, counted up to one more than the limit. Each would take
  // some 50 bytes when parsed, for 2 on the wire. Nothing if the bytes are malformed.
  std::optional<int> CountUnknownFields(const google::protobuf::Descriptor& type, int limit);

  // Gives `parse` the inflated bytes, and returns what it returns. Measure them first.
  bool Read(absl::FunctionRef<bool(Input&)> parse);

  void Clear() { buffer_.Clear(); }

 private:
  grpc::ByteBuffer buffer_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_MESSAGE_H_
