#include "server/rpc/message.h"

#include <zlib.h>

#include <type_traits>

#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/io/zero_copy_stream_impl_lite.h"
#include "google/protobuf/wire_format_lite.h"
#include "grpcpp/support/proto_buffer_reader.h"

namespace conewire::server {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CopyingInputStreamAdaptor;

constexpr int kInflatedBlockBytes = 64 << 10;

// Protobuf's own GzipInputStream takes data that is cut short for the whole.
class Inflater final : public google::protobuf::io::CopyingInputStream {
 public:
  explicit Inflater(grpc::ByteBuffer& buffer) : source_(&buffer) {
    // Has zlib tell gzip from deflate by the header.
    constexpr int kEitherFormat = 32;
    state_ = inflateInit2(&stream_, MAX_WBITS + kEitherFormat);
  }
  ~Inflater() override { inflateEnd(&stream_); }

  int Read(void* buffer, int size) override {
    stream_.next_out = static_cast<Bytef*>(buffer);
    stream_.avail_out = size;
    while (state_ == Z_OK && stream_.avail_out > 0) {
      const void* data = nullptr;
      if (int length = 0; stream_.avail_in == 0 && source_.Next(&data, &length)) {
        stream_.next_in = static_cast<Bytef*>(const_cast<void*>(data));
        stream_.avail_in = length;
      } else {
        state_ = inflate(&stream_, Z_NO_FLUSH);
      }
    }
    return state_ == Z_OK || whole() ? size - static_cast<int>(stream_.avail_out) : -1;
  }

  bool whole() const { return state_ == Z_STREAM_END && stream_.avail_in == 0; }

 private:
  grpc::ProtoBufferReader source_;
  z_stream stream_{};
  int state_;
};

bool IsKnown(const FieldDescriptor* field, WireFormatLite::WireType wire_type) {
  if (field == nullptr) return false;
  const auto type = static_cast<WireFormatLite::FieldType>(field->type());
  return wire_type == WireFormatLite::WireTypeForFieldType(type) ||
         (wire_type == WireFormatLite::WIRETYPE_LENGTH_DELIMITED && field->is_packable());
}

// Skips over lists, so it takes next to no time. False if the bytes are malformed.
bool CountUnknown(CodedInputStream& input, const Descriptor& type, int limit, int& count) {
  while (count <= limit) {
    const uint32_t tag = input.ReadTag();
    if (tag == 0) return input.ConsumedEntireMessage();
    const WireFormatLite::WireType wire_type = WireFormatLite::GetTagWireType(tag);
    const FieldDescriptor* field = type.FindFieldByNumber(WireFormatLite::GetTagFieldNumber(tag));
    const bool known = IsKnown(field, wire_type);
    if (!known) ++count;
    if (known && field->message_type() != nullptr) {
      int length = 0;
      if (!input.ReadVarintSizeAsInt(&length)) return false;
      const CodedInputStream::Limit outer = input.PushLimit(length);
      if (!CountUnknown(input, *field->message_type(), limit, count)) return false;
      input.PopLimit(outer);
    } else if (wire_type == WireFormatLite::WIRETYPE_START_GROUP ||
               !WireFormatLite::SkipField(&input, tag)) {
      // A group could hide any number of fields, and proto3 has none.
      return false;
    }
  }
  return true;
}

}  // namespace

// The C++ API does not say, but gRPC holds a ByteBuffer to be the C API's pointer and no more.
bool Message::compressed() const {
  static_assert(std::is_standard_layout_v<grpc::ByteBuffer> && sizeof(buffer_) == sizeof(void*));
  const grpc_byte_buffer* raw = *reinterpret_cast<grpc_byte_buffer* const*>(&buffer_);
  return wire_bytes() > 0 && raw->data.raw.compression != GRPC_COMPRESS_NONE;
}

absl::StatusOr<int64_t> Message::InflatedBytes(int64_t limit) {
  if (!compressed() || wire_bytes() > limit) return wire_bytes();
  Inflater inflater(buffer_);
  CopyingInputStreamAdaptor blocks(&inflater, kInflatedBlockBytes);
  const void* data = nullptr;
  for (int size = 0; blocks.ByteCount() <= limit && blocks.Next(&data, &size);) {
  }
  if (blocks.ByteCount() > limit || inflater.whole()) return blocks.ByteCount();
  return absl::InvalidArgumentError("the message is marked as compressed, but does not inflate");
}

std::optional<int> Message::CountUnknownFields(const Descriptor& type, int limit) {
  int count = 0;
  const bool well_formed = Read([&](Input& bytes) {
    CodedInputStream input(&bytes);
    return CountUnknown(input, type, limit, count);
  });
  return well_formed ? std::optional(count) : std::nullopt;
}

bool Message::Read(absl::FunctionRef<bool(Input&)> parse) {
  if (!compressed()) {
    grpc::ProtoBufferReader bytes(&buffer_);
    return parse(bytes);
  }
  Inflater inflater(buffer_);
  CopyingInputStreamAdaptor bytes(&inflater, kInflatedBlockBytes);
  return parse(bytes);
}

}  // namespace conewire::server
