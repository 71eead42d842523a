#ifndef CONEWIRE_PROTO_CHUNKS_H_
#define CONEWIRE_PROTO_CHUNKS_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "google/protobuf/message.h"

namespace conewire::wire {

// The trailing metadata that marks a refusal as passing, and says how long to wait.
inline constexpr char kRetryAfterKey[] = "conewire-retry-after-ms";
// The metadata that asks the server to hold an error back until the client's side is closed.
inline constexpr char kLingerKey[] = "conewire-linger";

// Well below the 4 MiB that gRPC peers accept by default.
inline constexpr int64_t kChunkBytes = int64_t{1} << 20;

// Cuts one of solver.proto's messages into parts that give the whole when they are merged in order.
// The lists come first, in slices; the last part has all the other fields.
class Splitter {
 public:
  // The message must outlive the splitter, unchanged.
  explicit Splitter(const google::protobuf::Message& whole, int64_t chunk_bytes = kChunkBytes);

  // Fills an empty message of the same type. Returns whether more parts follow.
  bool Next(google::protobuf::Message& part);

 private:
  using Path = std::vector<const google::protobuf::FieldDescriptor*>;
  // A repeated field of `owner`, which is reached from the whole through `path`.
  struct List {
    Path path;
    const google::protobuf::Message* owner;
    const google::protobuf::FieldDescriptor* field;
  };

  void FindLists(const google::protobuf::Message& message, const Path& path);

  const google::protobuf::Message& whole_;
  int chunk_entries_;
  std::vector<List> lists_;
  size_t next_list_ = 0;
  int next_entry_ = 0;
};

// Whether no list would pass the length that protobuf can hold if `part` were merged into `whole`.
bool CanMerge(const google::protobuf::Message& part, const google::protobuf::Message& whole);

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_CHUNKS_H_
