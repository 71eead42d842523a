// The service as an outside client sees it: generated stubs, and gRPC's default limits.
#include <memory>
#include <string>
#include <vector>

#include "conewire/v1/solver.grpc.pb.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/generic/generic_stub.h"
#include "proto/chunks.h"
#include "proto/raw_grpc.h"
#include "tests/server/support/server_fixture.h"

namespace conewire::server {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Past the default limit of 4 MiB.
constexpr int kManyVariables = 700'000;

class Wire : public ServerFixture {
 protected:
  using Resolves = grpc::ClientReaderWriter<v1::ResolveRequest, v1::SolveEvent>;

  void Open(const grpc::ChannelArguments& arguments = {}) {
    Start();
    grpc::ChannelArguments direct = arguments;
    direct.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    channel = CreateCustomChannel(options.listen, grpc::InsecureChannelCredentials(), direct);
    stub = v1::Solver::NewStub(channel);
  }

  // Sends bytes to any method, and returns the first response.
  std::string RawCall(const std::string& method, const std::string& request, grpc::Status& status) {
    grpc::GenericStub generic(channel);
    std::string response;
    status = wire::CallWithBytes(generic, context, method, request, response);
    return response;
  }

  // The last event of the next solve.
  static v1::SolveEvent Answer(Resolves& stream) {
    v1::SolveEvent event;
    while (stream.Read(&event) && !event.has_result() && !event.has_refused()) {
    }
    return event;
  }

  static v1::ResolveRequest Initial() {
    v1::ResolveRequest request;
    *request.mutable_initial() = SomeRequest();
    return request;
  }

  static v1::ResolveRequest NewQ(const std::vector<double>& q, bool more = false) {
    v1::ResolveRequest request;
    request.mutable_update()->mutable_q()->Add(q.begin(), q.end());
    request.set_more(more);
    return request;
  }

  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<v1::Solver::Stub> stub;
  grpc::ClientContext context;
};

TEST_F(Wire, AStreamHasQueuedStartedEveryIterationAndTheResult) {
  script.iterations = 500;
  Open();
  const auto stream = stub->SolveStream(&context, SomeRequest());
  std::vector<v1::SolveEvent> events;
  for (v1::SolveEvent event; stream->Read(&event);) events.push_back(event);
  ASSERT_TRUE(stream->Finish().ok());
  ASSERT_EQ(events.size(), 504);
  EXPECT_EQ(events[0].queued().solve_id(), events.back().result().solve_id());
  EXPECT_EQ(events[0].queued().solve_id().size(), 16);
  EXPECT_EQ(events[1].started().original().variables(), 2);
  for (int k = 0; k <= 500; ++k) ASSERT_EQ(events[2 + k].iteration().number(), k);
  EXPECT_EQ(events.back().result().status(), v1::STATUS_OPTIMAL);
  EXPECT_GT(events.back().result().solve_seconds(), 0);
}

TEST_F(Wire, IterationsArriveWhileTheSolveRuns) {
  Open();
  const auto stream = stub->SolveStream(&context, HeldRequest());
  v1::SolveEvent event;
  while (!event.has_iteration()) ASSERT_TRUE(stream->Read(&event));
  script.released = true;
  while (stream->Read(&event)) {
  }
  EXPECT_TRUE(event.has_result());
}

TEST_F(Wire, TheUnaryFormTakesLargeRequestsAndAStartingPoint) {
  grpc::ChannelArguments unlimited;
  unlimited.SetMaxReceiveMessageSize(-1);
  Open(unlimited);
  v1::SolveRequest request = SomeRequest(kManyVariables);
  request.mutable_start();
  v1::Result result;
  ASSERT_TRUE(stub->Solve(&context, request, &result).ok());
  EXPECT_EQ(result.x_size(), kManyVariables);
  EXPECT_EQ(result.primal_objective(), 1);
}

TEST_F(Wire, ChunksCarryWhatTheDefaultLimitWouldNot) {
  Open();
  v1::SolveRequest request = SomeRequest(kManyVariables);
  request.set_chunk_result(true);
  const auto stream = stub->SolveChunked(&context);
  wire::Splitter splitter(request);
  for (bool more = true; more;) {
    v1::SolveChunk chunk;
    more = splitter.Next(*chunk.mutable_part());
    chunk.set_more(more);
    ASSERT_TRUE(stream->Write(chunk));
  }
  v1::Result result;
  for (v1::SolveEvent event; stream->Read(&event);) {
    result.MergeFrom(event.has_result() ? event.result() : event.result_chunk());
  }
  ASSERT_TRUE(stream->Finish().ok());
  EXPECT_EQ(result.status(), v1::STATUS_OPTIMAL);
  EXPECT_TRUE(std::ranges::equal(result.x(), request.problem().q()));
}

TEST_F(Wire, AnUploadThatIsCutShortIsNotSolved) {
  Open();
  v1::SolveChunk chunk;
  *chunk.mutable_part() = SomeRequest();
  chunk.set_more(true);
  const auto stream = stub->SolveChunked(&context);
  stream->WriteLast(chunk, {});
  EXPECT_EQ(stream->Finish().error_code(), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(script.solves, 0);
  EXPECT_TRUE(Eventually([&] { return Load().queued_bytes() == 0; }));
}

TEST_F(Wire, BytesThatAreNoRequestAreInvalid) {
  Open();
  grpc::Status status;
  RawCall("/conewire.v1.Solver/Solve", "\xff\xff\xff", status);
  EXPECT_EQ(status.error_code(), grpc::INVALID_ARGUMENT);
}

TEST_F(Wire, CompressedRequestsAreSolved) {
  Open();
  for (const auto algorithm : {GRPC_COMPRESS_GZIP, GRPC_COMPRESS_DEFLATE}) {
    for (const int variables : {1000, 200'000}) {
      grpc::ClientContext compressing;
      compressing.set_compression_algorithm(algorithm);
      v1::Result result;
      ASSERT_TRUE(stub->Solve(&compressing, SomeRequest(variables), &result).ok());
      EXPECT_TRUE(std::ranges::equal(result.x(), SomeRequest(variables).problem().q()));
    }
  }
}

TEST_F(Wire, ACompressedRequestCountsAtItsInflatedSize) {
  options.max_request_bytes = 1 << 20;
  Open();
  context.set_compression_algorithm(GRPC_COMPRESS_GZIP);
  grpc::Status status;
  RawCall("/conewire.v1.Solver/Solve", std::string(8 << 20, 'x'), status);
  EXPECT_THAT(status.error_message(), HasSubstr("at least 1.062MiB, but the limit is 1MiB"));
}

TEST_F(Wire, AFewUnknownFieldsPassButNotAFlood) {
  Open();
  const auto solve_with = [&](int unknown_fields) {
    v1::SolveRequest request = SomeRequest();
    v1::Problem& problem = *request.mutable_problem();
    for (int k = 0; k < unknown_fields; ++k) {
      v1::Problem::GetReflection()->MutableUnknownFields(&problem)->AddVarint(99, k);
    }
    grpc::ClientContext call;
    v1::Result result;
    return stub->Solve(&call, request, &result);
  };
  EXPECT_TRUE(solve_with(10).ok());
  EXPECT_THAT(solve_with(2000).error_message(), HasSubstr("fields that the server does not know"));
}

TEST_F(Wire, EmptyChunksDoNotKeepAnUploadAlive) {
  options.idle_timeout = absl::Milliseconds(200);
  Open();
  v1::SolveChunk empty;
  empty.set_more(true);
  const auto stream = stub->SolveChunked(&context);
  ASSERT_TRUE(Eventually([&] { return !stream->Write(empty); }));
  EXPECT_EQ(stream->Finish().error_code(), grpc::ABORTED);
}

TEST_F(Wire, RefusedUpdatesDoNotKeepAStreamAlive) {
  options.idle_timeout = absl::Seconds(1);
  Open();
  const auto stream = stub->Resolve(&context);
  stream->Write(Initial());
  ASSERT_TRUE(Answer(*stream).has_result());
  ASSERT_TRUE(
      Eventually([&] { return !stream->Write(NewQ({1})) || !Answer(*stream).has_refused(); }));
  EXPECT_EQ(stream->Finish().error_code(), grpc::ABORTED);
}

TEST_F(Wire, ACallThatLingersGetsItsErrorAsAnEventAndAsItsStatus) {
  Open();
  context.AddMetadata(wire::kLingerKey, "1");
  const auto stream = stub->Resolve(&context);
  stream->Write(NewQ({1}));
  const v1::Refused refused = Answer(*stream).refused();
  EXPECT_EQ(refused.code(), grpc::INVALID_ARGUMENT);
  EXPECT_TRUE(refused.ends_call());
  EXPECT_EQ(stream->Finish().error_message(), refused.message());
}

TEST_F(Wire, HealthKnowsItsServicesByName) {
  Open();
  grpc::GenericStub generic(channel);
  const auto check = [&](const std::string& service) {
    grpc::ClientContext call;
    std::string response;
    const std::string request = std::string{'\x0a', static_cast<char>(service.size())} + service;
    return wire::CallWithBytes(generic, call, wire::kHealthCheckMethod, request, response)
        .error_code();
  };
  EXPECT_EQ(check("conewire.v1.Solver"), grpc::OK);
  EXPECT_EQ(check("other"), grpc::NOT_FOUND);
}

TEST_F(Wire, ReflectionDescribesTheService) {
  Open();
  // A ServerReflectionRequest with file_containing_symbol, field 4, set.
  grpc::Status status;
  EXPECT_THAT(RawCall("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                      "\x22\x12"
                      "conewire.v1.Solver",
                      status),
              HasSubstr("SolveChunked"));
}

TEST_F(Wire, AnUnknownMethodIsUnimplemented) {
  Open();
  grpc::Status status;
  RawCall("/conewire.v1.Solver/Other", "", status);
  EXPECT_EQ(status.error_code(), grpc::UNIMPLEMENTED);
}

TEST_F(Wire, ReflectionListsTheService) {
  Open();
  // A ServerReflectionRequest with list_services, field 7, set.
  const std::string list_services("\x3a\x00", 2);
  grpc::Status status;
  EXPECT_THAT(RawCall("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                      list_services, status),
              testing::AllOf(HasSubstr("conewire.v1.Solver"), HasSubstr("conewire.v1.Jobs")));
}

TEST_F(Wire, AFullQueueSaysWhenToTryAgain) {
  options.max_queue = 0;
  Open();
  const Client client = Connect();
  const Outcome held = Occupy(client);
  v1::Result result;
  const grpc::Status status = stub->Solve(&context, SomeRequest(), &result);
  EXPECT_EQ(status.error_code(), grpc::RESOURCE_EXHAUSTED);
  EXPECT_THAT(status.error_message(), HasSubstr("--max-queue"));
  EXPECT_EQ(context.GetServerTrailingMetadata().count(wire::kRetryAfterKey), 1);
}

TEST_F(Wire, AClientThatStopsReadingHoldsNoWorkerAndIsDropped) {
  options.idle_timeout = absl::Seconds(1);
  script.iterations = 20'000;
  grpc::ChannelArguments small_window;
  small_window.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  Open(small_window);
  v1::SolveRequest request = SomeRequest(kManyVariables);
  request.set_chunk_result(true);
  const auto stalled = stub->SolveStream(&context, request);
  ASSERT_TRUE(Eventually([&] { return script.solves == 1; }));
  EXPECT_TRUE(Connect().Solve(SomeRequest()).ok());
  EXPECT_TRUE(Eventually([&] { return Load().queued_bytes() == 0; }));
  for (v1::SolveEvent event; stalled->Read(&event);) ASSERT_FALSE(event.has_result());
  EXPECT_EQ(stalled->Finish().error_code(), grpc::CANCELLED);
  server.reset();
  EXPECT_THAT(Log(), HasSubstr(R"("code":"ABORTED","error":"the result was not delivered: the )"));
}

TEST_F(Wire, ResolveAnswersEachRequestInOrderAndOutlivesRefusals) {
  Open();
  const auto stream = stub->Resolve(&context);
  v1::ResolveRequest cold;
  cold.set_cold_start(true);
  for (const v1::ResolveRequest& request : {Initial(), NewQ({-1, 0}), NewQ({1, 2, 3}), Initial(),
                                            NewQ({7}, /*more=*/true), NewQ({8}), cold}) {
    ASSERT_TRUE(stream->Write(request));
  }
  stream->WritesDone();
  EXPECT_THAT(Answer(*stream).result().x(), ElementsAre(1, 2));
  for (const char* cause : {"q is negative", "update.q has 3 entries", "first request"}) {
    const v1::Refused refused = Answer(*stream).refused();
    EXPECT_EQ(refused.code(), grpc::INVALID_ARGUMENT);
    EXPECT_THAT(refused.message(), HasSubstr(cause));
  }
  for (const double warm : {1, 0}) {
    const v1::Result result = Answer(*stream).result();
    EXPECT_THAT(result.x(), ElementsAre(7, 8));
    EXPECT_EQ(result.primal_objective(), warm);
  }
  EXPECT_TRUE(stream->Finish().ok());
}

TEST_F(Wire, AResolveStreamNeedsItsProblemFirst) {
  Open();
  const auto stream = stub->Resolve(&context);
  stream->Write(NewQ({1}));
  EXPECT_EQ(stream->Finish().error_code(), grpc::INVALID_ARGUMENT);
}

TEST_F(Wire, AnIdleResolveStreamHoldsMemoryButNoWorker) {
  script.peak_memory = 1000;
  Open();
  const auto stream = stub->Resolve(&context);
  stream->Write(Initial());
  ASSERT_TRUE(Answer(*stream).has_result());
  EXPECT_EQ(Load().running(), 0);
  EXPECT_EQ(Load().resolve_streams(), 1);
  EXPECT_GE(Load().reserved_memory_bytes(), 1000);
  context.TryCancel();
  EXPECT_TRUE(Eventually([&] { return Load().reserved_memory_bytes() == 0; }));
}

TEST_F(Wire, AnIdleResolveStreamTimesOut) {
  options.idle_timeout = absl::Milliseconds(50);
  Open();
  const grpc::Status status = stub->Resolve(&context)->Finish();
  EXPECT_EQ(status.error_code(), grpc::ABORTED);
  EXPECT_THAT(status.error_message(), HasSubstr("--idle-timeout"));
}

TEST_F(Wire, ShutdownEndsAnIdleResolveStreamAtOnce) {
  options.shutdown_grace = absl::InfiniteDuration();
  Open();
  const auto stream = stub->Resolve(&context);
  stream->Write(Initial());
  ASSERT_TRUE(Answer(*stream).has_result());
  server->Shutdown();
  EXPECT_EQ(stream->Finish().error_code(), grpc::UNAVAILABLE);
}

}  // namespace
}  // namespace conewire::server
