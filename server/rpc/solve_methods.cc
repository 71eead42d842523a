#include "server/rpc/solve_methods.h"

namespace conewire::server {
namespace {

bool ParseWhole(Message::Input& input, v1::ResolveRequest& part, v1::JobChunk& /*rest*/) {
  return part.mutable_initial()->ParseFromZeroCopyStream(&input);
}

bool ParseChunk(Message::Input& input, v1::ResolveRequest& part, v1::JobChunk& /*rest*/) {
  v1::SolveChunk chunk;
  if (!chunk.ParseFromZeroCopyStream(&input)) return false;
  part.mutable_initial()->Swap(chunk.mutable_part());
  part.set_more(chunk.more());
  return true;
}

bool ParseResolve(Message::Input& input, v1::ResolveRequest& part, v1::JobChunk& /*rest*/) {
  return part.ParseFromZeroCopyStream(&input);
}

constexpr SolveMethod kSolveMethods[] = {
    {"Solve", v1::SolveRequest::descriptor, ParseWhole, NewSingleSolve, /*streams_requests=*/false,
     /*streams_events=*/false},
    {"SolveStream", v1::SolveRequest::descriptor, ParseWhole, NewSingleSolve,
     /*streams_requests=*/false, /*streams_events=*/true},
    {"SolveChunked", v1::SolveChunk::descriptor, ParseChunk, NewSingleSolve,
     /*streams_requests=*/true, /*streams_events=*/true},
    {"Resolve", v1::ResolveRequest::descriptor, ParseResolve, NewResolveSession,
     /*streams_requests=*/true, /*streams_events=*/true}};

}  // namespace

const SolveMethod* FindSolveMethod(std::string_view path) {
  constexpr std::string_view kPrefix = "/conewire.v1.Solver/";
  if (!path.starts_with(kPrefix)) return nullptr;
  for (const SolveMethod& method : kSolveMethods) {
    if (path.substr(kPrefix.size()) == method.name) return &method;
  }
  return nullptr;
}

}  // namespace conewire::server
