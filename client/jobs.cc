#include "conewire/client/jobs.h"

#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/exchange.h"
#include "grpcpp/support/proto_buffer_reader.h"
#include "proto/job_chunks.h"

namespace conewire {
namespace {

using internal::Connection;
using internal::Exchange;
using internal::Upload;
using Patience = Exchange::Patience;

std::string NewRequestId() {
  std::random_device device;
  std::string id;
  for (int k = 0; k < 4; ++k) absl::StrAppend(&id, absl::Hex(device(), absl::kZeroPad8));
  return id;
}

v1::JobId IdMessage(const std::string& id) {
  v1::JobId message;
  message.set_id(id);
  return message;
}

// Sends the request as it is at the time of each attempt.
Exchange::MakeUpload OneRequest(const char* method, const google::protobuf::Message& request) {
  return [method, &request](bool /*new_stream*/) {
    return Upload::ForMessages(method, [&request](std::string& bytes) {
      bytes = request.SerializeAsString();
      return false;
    });
  };
}

// Runs a call that answers with Responses. `take` gets each, may fill in the SolveEvent that it
// stands for, and returns whether it is the last.
template <typename Response, typename Take>
absl::Status Converse(Connection& connection, Exchange::MakeUpload make_upload,
                      const CallOptions& options, Patience patience, Take take) {
  grpc::CompletionQueue queue;
  Exchange exchange(connection, queue, std::move(make_upload), options);
  exchange.SetPatience(patience);
  exchange.DecodeWith([&](grpc::ByteBuffer& bytes, v1::SolveEvent& event) {
    Response response;
    grpc::ProtoBufferReader reader(&bytes);
    if (!response.ParseFromZeroCopyStream(&reader)) return false;
    if (take(response, event)) event.mutable_result();
    return true;
  });
  return exchange.Run().status();
}

template <typename Response>
absl::StatusOr<Response> AskOnce(Connection& connection, const char* method,
                                 const google::protobuf::Message& request,
                                 const CallOptions& options) {
  Response answer;
  absl::Status status =
      Converse<Response>(connection, OneRequest(method, request), options, Patience::kUsual,
                         [&](Response& response, v1::SolveEvent&) {
                           answer.Swap(&response);
                           return true;
                         });
  if (!status.ok()) return status;
  return answer;
}

// Returns the job's own error, if it has finished with one.
absl::Status Watch(Connection& connection, const std::string& id, const CallOptions& options,
                   const WaitOptions& wait) {
  v1::WatchJobRequest position;
  position.set_id(id);
  position.set_omit_progress(!options.on_event);
  absl::Status outcome;
  const auto take = [&](const v1::JobEvent& news, v1::SolveEvent& event) {
    if (news.has_started()) *event.mutable_started() = news.started();
    if (news.has_iteration()) *event.mutable_iteration() = news.iteration();
    if (news.has_started() || news.has_iteration()) {
      position.set_skip_events(position.skip_events() + 1);
    }
    if (!news.has_job() && !news.has_finished()) return false;
    const v1::Job& job = news.has_job() ? news.job() : news.finished();
    if (job.runs() != position.run()) position.set_skip_events(0);
    position.set_run(job.runs());
    outcome = {static_cast<absl::StatusCode>(job.error_code()), job.error_message()};
    if (wait.on_job) wait.on_job(job);
    return news.has_finished();
  };
  absl::Status status =
      Converse<v1::JobEvent>(connection, OneRequest("/conewire.v1.Jobs/WatchJob", position),
                             options, Patience::kEndlessOnceAnswered, take);
  return status.ok() ? outcome : status;
}

absl::Status FetchInput(Connection& connection, const v1::JobId& id, const CallOptions& options,
                        JobInput& input) {
  const auto start_over = [&](bool new_stream) {
    input = {};
    return OneRequest("/conewire.v1.Jobs/GetJobInput", id)(new_stream);
  };
  return Converse<v1::JobChunk>(connection, start_over, options, Patience::kEndless,
                                [&](v1::JobChunk& chunk, v1::SolveEvent&) {
                                  input.request.MergeFrom(chunk.part());
                                  wire::AppendSource(*chunk.mutable_source(), input.source);
                                  return !chunk.more();
                                });
}

}  // namespace

absl::StatusOr<v1::Job> JobClient::Submit(const JobInput& input, const std::string& request_id,
                                          const CallOptions& options) const {
  const std::string once = request_id.empty() ? NewRequestId() : request_id;
  const auto make_upload = [&](bool /*new_stream*/) {
    return Upload::ForMessages("/conewire.v1.Jobs/SubmitJob",
                               [&once, splitter = wire::JobSplitter(input.request, input.source)](
                                   std::string& bytes) mutable {
                                 v1::JobChunk chunk;
                                 splitter.Next(chunk);
                                 if (!chunk.more()) chunk.set_request_id(once);
                                 bytes = chunk.SerializeAsString();
                                 return chunk.more();
                               });
  };
  v1::Job job;
  absl::Status status =
      Converse<v1::JobEvent>(*connection_, make_upload, options, Patience::kUsual,
                             [&](const v1::JobEvent& news, v1::SolveEvent& event) {
                               if (news.has_refused()) *event.mutable_refused() = news.refused();
                               job = news.job();
                               return news.has_job();
                             });
  if (!status.ok()) return status;
  return job;
}

absl::StatusOr<v1::Result> JobClient::Wait(const std::string& id, const CallOptions& options,
                                           const WaitOptions& wait) const {
  const auto with_time_left = [&options, deadline = absl::Now() + options.timeout] {
    CallOptions left = options;
    left.timeout = deadline - absl::Now();
    return left;
  };
  const v1::JobId request = IdMessage(id);
  absl::Status status = Watch(*connection_, id, options, wait);
  if (status.ok() && wait.input != nullptr) {
    status = FetchInput(*connection_, request, with_time_left(), *wait.input);
  }
  if (!status.ok()) return status;
  // On the wire, its events are those of a solve.
  grpc::CompletionQueue queue;
  Exchange exchange(*connection_, queue, OneRequest("/conewire.v1.Jobs/GetJobResult", request),
                    with_time_left());
  exchange.SetPatience(Patience::kEndless);
  return exchange.Run();
}

absl::StatusOr<v1::Job> JobClient::Get(const std::string& id, const CallOptions& options) const {
  return AskOnce<v1::Job>(*connection_, "/conewire.v1.Jobs/GetJob", IdMessage(id), options);
}

absl::StatusOr<v1::JobList> JobClient::List(const v1::ListJobsRequest& page,
                                            const CallOptions& options) const {
  return AskOnce<v1::JobList>(*connection_, "/conewire.v1.Jobs/ListJobs", page, options);
}

absl::StatusOr<v1::JobList> JobClient::ListCalls(const CallOptions& options) const {
  return AskOnce<v1::JobList>(*connection_, "/conewire.v1.Jobs/ListCalls", v1::ListCallsRequest(),
                              options);
}

absl::StatusOr<v1::Job> JobClient::Cancel(const std::string& id, const CallOptions& options) const {
  return AskOnce<v1::Job>(*connection_, "/conewire.v1.Jobs/CancelJob", IdMessage(id), options);
}

absl::StatusOr<v1::Job> JobClient::Delete(const std::string& id, const CallOptions& options) const {
  return AskOnce<v1::Job>(*connection_, "/conewire.v1.Jobs/DeleteJob", IdMessage(id), options);
}

}  // namespace conewire
