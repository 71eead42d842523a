#include "server/detached/stored_forms.h"

#include <utility>

#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/io/zero_copy_stream_impl_lite.h"
#include "google/protobuf/stubs/common.h"
#include "proto/convert.h"

namespace conewire::server {

std::string Utf8Prefix(absl::string_view text) {
  std::string valid(text);
  valid.resize(google::protobuf::internal::UTF8SpnStructurallyValid(valid));
  return valid;
}

void SetProgress(const Job::Glance& glance, v1::Job& job) {
  job.set_memory_bytes(glance.memory_bytes);
  if (glance.last_iteration)
    *job.mutable_last_iteration() = wire::ToMessage(*glance.last_iteration);
}

v1::Job DescribeJob(const Origin& origin, const Job::Glance& glance) {
  v1::Job job;
  job.set_caller(Utf8Prefix(origin.caller));
  job.set_rpc(std::string(origin.rpc));
  job.set_name(Utf8Prefix(glance.name));
  *job.mutable_size() = wire::ToMessage(glance.size);
  SetProgress(glance, job);
  return job;
}

void AppendEvent(const std::string& event, std::string& data) {
  google::protobuf::io::StringOutputStream stream(&data);
  google::protobuf::io::CodedOutputStream output(&stream);
  output.WriteVarint32(event.size());
  output.WriteString(event);
}

std::vector<std::string> SplitEvents(const std::string& data) {
  google::protobuf::io::CodedInputStream input(reinterpret_cast<const uint8_t*>(data.data()),
                                               static_cast<int>(data.size()));
  std::vector<std::string> events;
  std::string event;
  for (int size = 0; input.ReadVarintSizeAsInt(&size) && input.ReadString(&event, size);) {
    events.push_back(event);
  }
  return events;
}

}  // namespace conewire::server
