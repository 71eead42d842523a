#include <unistd.h>

#include <csignal>
#include <memory>
#include <utility>

#include "client/cli/command.h"
#include "client/cli/connection_flags.h"
#include "client/cli/request_flags.h"
#include "client/cli/solve_outputs.h"
#include "client/formats/text/file.h"
#include "conewire/client/client.h"
#include "server/server.h"

namespace conewire::cli {
namespace {

// Ending the process closes its connection, and that cancels the solve on a server too. It ends by
// the signal so that a shell's loop stops, except as a container's first process, which cannot.
extern "C" void OnInterrupt(int number) {
  constexpr std::string_view kMessage = "\nconewire: cancelled\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  static_cast<void>(raise(number));
  _exit(128 + number);
}

void CancelOnInterrupt() {
  struct sigaction action{};
  action.sa_handler = OnInterrupt;
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_NODEFER);
  sigaction(SIGINT, &action, nullptr);
}

class SolveCommand : public Command {
 public:
  Usage Describe() const override {
    return {
        .name = "solve",
        .arguments = "FILE",
        .min_arguments = 1,
        .max_arguments = 1,
        .summary = "Solves the problem in a file.",
        .details =
            "FILE is MPS or QPS, LP, SDPA, CBF, or the Problem message as JSON or binary, gzipped "
            "or not; - is\nstandard input. The exit code is 0 if the result is optimal, 1 for any "
            "other result, 2 for bad\ninput, and 3 if the server could not be reached or would "
            "not serve.",
        .examples = {"conewire solve examples/portfolio.qps",
                     "conewire solve model.mps --solution=solution.csv --report=report.html",
                     "conewire solve model.cbf.gz --server=127.0.0.1:50051 --time-limit=60 "
                     "--json > result.json",
                     "conewire solve tomorrow.mps --start=result.json"}};
  }

  void DeclareFlags(Flags& flags) override {
    outputs_.Declare(flags);
    request_.Declare(flags);
    connection_.Declare(flags, "The server to solve on. Without one, this process solves.");
  }

  ExitCode Run(const std::vector<std::string>& arguments) override {
    CancelOnInterrupt();
    const std::string& path = arguments[0];
    if (const absl::Status status = outputs_.Check(path, request_.start_path()); !status.ok()) {
      return Fail(status);
    }
    absl::StatusOr<formats::Model> model = request_.Read(path);
    if (!model.ok()) return Fail(model.status());
    const absl::StatusOr<Client> client = Connect();
    if (!client.ok()) return Fail(client.status());
    const absl::StatusOr<v1::Result> result = Call(*client, *model);
    if (result.ok()) return outputs_.Finish(path, *model, request_.request().settings(), *result);
    return Fail(absl::IsInvalidArgument(result.status()) ? formats::InFile(path, result.status())
                                                         : connection_.Explain(result.status()));
  }

 private:
  absl::StatusOr<Client> Connect() {
    if (!connection_.server().empty()) return connection_.Connect();
    server::TuneAllocator();
    absl::StatusOr<std::unique_ptr<server::Server>> server =
        server::Server::Start(server::ServerOptions::InProcess());
    if (!server.ok()) return server.status();
    server_ = *std::move(server);
    return Client(server_->InProcessChannel(), RetryOptions{.max_attempts = 1});
  }

  // Empties a model that no output needs.
  absl::StatusOr<v1::Result> Call(const Client& client, formats::Model& model) {
    v1::SolveRequest request = request_.request();
    if (outputs_.NeedsModel()) {
      *request.mutable_problem() = model.problem;
    } else {
      *request.mutable_problem() = std::exchange(model, {}).problem;
    }
    return client.Solve(std::move(request), {.on_event = outputs_.EventHandler(),
                                             .on_retry = connection_.RetryWarner()});
  }

  SolveOutputs outputs_;
  RequestFlags request_;
  ConnectionFlags connection_;
  std::unique_ptr<server::Server> server_;
};

}  // namespace

std::unique_ptr<Command> NewSolveCommand() { return std::make_unique<SolveCommand>(); }

}  // namespace conewire::cli
