#include "server/rpc/brief_methods.h"

#include <string>
#include <utility>

#include "conewire/v1/jobs.pb.h"
#include "conewire/v1/solver.pb.h"
#include "google/protobuf/descriptor.pb.h"
#include "grpc/health/v1/health.pb.h"
#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "server/jobs/engine.h"
#include "server/scheduler/scheduler.h"

namespace conewire::server {
namespace {

using grpc::health::v1::HealthCheckRequest;
using grpc::health::v1::HealthCheckResponse;
using grpc::reflection::v1alpha::ServerReflectionRequest;
using grpc::reflection::v1alpha::ServerReflectionResponse;
using Shape = BriefCall::Handler::Shape;

// `respond` fills in a Response, or returns an error.
template <typename Request, typename Response, typename Respond>
BriefCall::Handler Typed(Shape shape, Respond respond) {
  return {shape, [respond](const std::string& bytes) -> absl::StatusOr<std::string> {
            Request request;
            if (!request.ParseFromString(bytes)) {
              return absl::InvalidArgumentError("the bytes are not a " + request.GetTypeName());
            }
            Response response;
            if (absl::Status status = respond(request, response); !status.ok()) return status;
            return response.SerializeAsString();
          }};
}

void Describe(const ServerOptions& options, v1::ServerInfo::Limits& limits) {
  limits.set_workers(options.workers);
  limits.set_threads(options.threads);
  limits.set_max_queue(options.max_queue);
  limits.set_max_queued_bytes(options.max_queued_bytes);
  limits.set_max_request_bytes(options.max_request_bytes);
  limits.set_max_dimension(options.max_dimension);
  limits.set_max_memory_bytes(options.max_memory);
  limits.set_max_solve_seconds(absl::ToDoubleSeconds(options.max_solve_time));
  limits.set_idle_timeout_seconds(absl::ToDoubleSeconds(options.idle_timeout));
}

void Describe(const JobContext& context, v1::ServerInfo::Load& message) {
  const Scheduler::Load load = context.scheduler.load();
  message.set_running(load.running);
  message.set_queued(load.queued);
  message.set_queued_bytes(load.queued_bytes);
  message.set_reserved_memory_bytes(load.reserved_memory);
  message.set_resolve_streams(context.resolve_sessions);
  message.set_draining(load.draining);
}

BriefCall::Handler HealthHandler(Shape shape, std::function<bool()> serving) {
  return Typed<HealthCheckRequest, HealthCheckResponse>(
      shape, [shape, serving = std::move(serving)](const auto& request, auto& response) {
        if (request.service().empty() || request.service() == "conewire.v1.Solver" ||
            request.service() == "conewire.v1.Jobs") {
          response.set_status(serving() ? HealthCheckResponse::SERVING
                                        : HealthCheckResponse::NOT_SERVING);
        } else if (shape == Shape::kWatch) {
          response.set_status(HealthCheckResponse::SERVICE_UNKNOWN);
        } else {
          return absl::NotFoundError("the server has no such service");
        }
        return absl::OkStatus();
      });
}

void AddWithImports(const google::protobuf::FileDescriptor& file,
                    ServerReflectionResponse& response) {
  google::protobuf::FileDescriptorProto message;
  file.CopyTo(&message);
  response.mutable_file_descriptor_response()->add_file_descriptor_proto(
      message.SerializeAsString());
  for (int k = 0; k < file.dependency_count(); ++k) AddWithImports(*file.dependency(k), response);
}

// Returns false if there is no such thing. None of the messages has extensions.
bool Reflect(const ServerReflectionRequest& request, ServerReflectionResponse& response) {
  const auto& pool = *google::protobuf::DescriptorPool::generated_pool();
  const google::protobuf::FileDescriptor* file = nullptr;
  switch (request.message_request_case()) {
    case ServerReflectionRequest::kListServices:
      for (const auto* type :
           {v1::SolveRequest::descriptor(), v1::Job::descriptor(), HealthCheckRequest::descriptor(),
            ServerReflectionRequest::descriptor()}) {
        for (int k = 0; k < type->file()->service_count(); ++k) {
          response.mutable_list_services_response()->add_service()->set_name(
              type->file()->service(k)->full_name());
        }
      }
      return true;
    case ServerReflectionRequest::kAllExtensionNumbersOfType:
      response.mutable_all_extension_numbers_response()->set_base_type_name(
          request.all_extension_numbers_of_type());
      return pool.FindMessageTypeByName(request.all_extension_numbers_of_type()) != nullptr;
    case ServerReflectionRequest::kFileByFilename:
      file = pool.FindFileByName(request.file_by_filename());
      break;
    case ServerReflectionRequest::kFileContainingSymbol:
      file = pool.FindFileContainingSymbol(request.file_containing_symbol());
      break;
    default:
      break;
  }
  if (file != nullptr) AddWithImports(*file, response);
  return file != nullptr;
}

}  // namespace

BriefCall::Handler ServerInfoHandler(JobContext& context) {
  return Typed<v1::GetServerInfoRequest, v1::ServerInfo>(
      Shape::kOneAnswer, [&context](const auto& /*request*/, v1::ServerInfo& info) {
        info.set_version(CONEWIRE_VERSION);
        info.set_blas_core(context.engine.BlasCore());
        Describe(context.options, *info.mutable_limits());
        Describe(context, *info.mutable_load());
        return absl::OkStatus();
      });
}

BriefCall::Handler HealthCheckHandler(std::function<bool()> serving) {
  return HealthHandler(Shape::kOneAnswer, std::move(serving));
}

BriefCall::Handler HealthWatchHandler(std::function<bool()> serving) {
  return HealthHandler(Shape::kWatch, std::move(serving));
}

BriefCall::Handler ReflectionHandler() {
  return Typed<ServerReflectionRequest, ServerReflectionResponse>(
      Shape::kAnswerToEach, [](const auto& request, ServerReflectionResponse& response) {
        response.set_valid_host(request.host());
        *response.mutable_original_request() = request;
        if (!Reflect(request, response)) {
          response.mutable_error_response()->set_error_code(grpc::StatusCode::NOT_FOUND);
          response.mutable_error_response()->set_error_message("the server knows no such name");
        }
        return absl::OkStatus();
      });
}

}  // namespace conewire::server
