#include <unistd.h>

#include <csignal>
#include <iostream>
#include <memory>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/command.h"
#include "client/cli/connection_flags.h"
#include "client/cli/problem_flags.h"
#include "client/cli/report/report.h"
#include "client/cli/report/summary.h"
#include "client/formats/json/json.h"
#include "client/formats/solution/solution.h"
#include "client/formats/text/file.h"
#include "conewire/client/client.h"
#include "proto/convert.h"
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
    flags.Section("Output");
    flags.Add("json", &json_, "Print the Result message as JSON, and nothing else.");
    flags.Add("quiet", &quiet_, "Print the summary without the iterations.");
    flags.Add("solution=FILE", &solution_path_,
              "Write values and duals under the file's own names: as JSON if FILE ends in .json, "
              "and otherwise as CSV.");
    flags.Add("result=FILE.json", &result_path_,
              "Write the Result message, for `conewire check` and --start.");
    flags.Add("report=FILE.html", &report_path_,
              "Write a page with the proof, convergence, times, sparsity and scaling.");
    input_.Declare(flags);
    flags.Add("start=RESULT.json", &start_path_,
              "Start from a saved result of a problem with the same sizes.");
    DeclareSolverFlags(flags, &request_);
    connection_.Declare(flags, "The server to solve on. Without one, this process solves.");
  }

  ExitCode Run(const std::vector<std::string>& arguments) override {
    CancelOnInterrupt();
    path_ = arguments[0];
    if (const absl::Status status = Prepare(); !status.ok()) return Fail(status);
    const absl::StatusOr<v1::Result> result = Call();
    if (!result.ok()) return Fail(Explain(result.status()));
    if (NeedsModel() && !formats::Fits(model_.problem, *result)) {
      return Fail(absl::InternalError("the server's result does not fit the problem"));
    }
    if (json_) {
      std::cout << formats::ToJson(*result, /*zeros=*/true);
    } else {
      Text() << (quiet_ ? "" : "\n") << FormatSummary(model_, *result);
    }
    std::cout.flush();
    for (const std::string& warning : result->warnings()) Warn(warning);
    if (!Save(*result)) return ExitCode::kBadInput;
    return result->status() == v1::STATUS_OPTIMAL ? ExitCode::kSuccess : ExitCode::kOtherResult;
  }

 private:
  bool NeedsModel() const { return !json_ || !solution_path_.empty() || !report_path_.empty(); }

  std::vector<std::string> Outputs() const {
    std::vector<std::string> paths = {solution_path_, result_path_, report_path_};
    std::erase(paths, "");
    return paths;
  }

  int OutputsToPipe() const {
    const std::vector<std::string> paths = Outputs();
    return static_cast<int>(std::count(paths.begin(), paths.end(), "-"));
  }

  // What is meant for people gives way to a file on standard output.
  std::ostream& Text() const { return OutputsToPipe() > 0 ? std::cerr : std::cout; }

  // Before the solve, so that a long one is not lost to a typo.
  absl::Status CheckOutputs() const {
    if (OutputsToPipe() + (json_ ? 1 : 0) > 1) {
      return absl::InvalidArgumentError("only one output can go to standard output");
    }
    std::vector<std::string> taken = {path_};
    // A new result may replace the one that it started from.
    if (!start_path_.empty() && !formats::SameFile(start_path_, result_path_)) {
      taken.push_back(start_path_);
    }
    for (const std::string& output : Outputs()) {
      for (const std::string& other : taken) {
        if (!formats::SameFile(output, other)) continue;
        return absl::InvalidArgumentError(output + " is already an input or output of this solve");
      }
      if (absl::Status status = formats::CheckWritable(output); !status.ok()) return status;
      taken.push_back(output);
    }
    return absl::OkStatus();
  }

  absl::Status ReadStart() {
    v1::Result saved;
    if (absl::Status status = formats::ReadJsonFile(start_path_, &saved); !status.ok()) {
      return status;
    }
    v1::Point& start = *request_.mutable_start();
    start.mutable_x()->Swap(saved.mutable_x());
    start.mutable_s()->Swap(saved.mutable_s());
    start.mutable_y()->Swap(saved.mutable_y());
    start.mutable_z()->Swap(saved.mutable_z());
    return formats::InFile(start_path_,
                           wire::FromMessage(start, wire::SizeOf(model_.problem)).status());
  }

  absl::Status Prepare() {
    if (absl::Status status = wire::FromMessage(request_.settings()).status(); !status.ok()) {
      return status;
    }
    if (absl::Status status = CheckOutputs(); !status.ok()) return status;
    absl::StatusOr<formats::Model> model = input_.Read(path_);
    if (!model.ok()) return model.status();
    model_ = *std::move(model);
    if (!start_path_.empty()) {
      if (absl::Status status = ReadStart(); !status.ok()) return status;
    }
    return Connect();
  }

  absl::Status Connect() {
    if (connection_.server().empty()) {
      server::TuneAllocator();
      absl::StatusOr<std::unique_ptr<server::Server>> server =
          server::Server::Start(server::ServerOptions::InProcess());
      if (!server.ok()) return server.status();
      server_ = *std::move(server);
      client_ =
          std::make_unique<Client>(server_->InProcessChannel(), RetryOptions{.max_attempts = 1});
      return absl::OkStatus();
    }
    const absl::StatusOr<ClientOptions> options = connection_.Options();
    if (!options.ok()) return options.status();
    absl::StatusOr<Client> client = Client::Connect(*options);
    if (!client.ok()) return client.status();
    client_ = std::make_unique<Client>(*std::move(client));
    return absl::OkStatus();
  }

  void OnEvent(const v1::SolveEvent& event) {
    if (event.has_started()) history_ = {event.started(), {}};
    if (event.has_iteration()) history_.iterations.push_back(event.iteration());
    if (!json_ && !quiet_) Text() << FormatEvent(event) << std::flush;
  }

  absl::StatusOr<v1::Result> Call() {
    v1::SolveRequest request = request_;
    if (NeedsModel()) {
      *request.mutable_problem() = model_.problem;
    } else {
      *request.mutable_problem() = std::exchange(model_, {}).problem;
    }
    CallOptions options;
    if ((!json_ && !quiet_) || !report_path_.empty()) {
      options.on_event = [this](const v1::SolveEvent& event) { OnEvent(event); };
    }
    options.on_retry = [this, warned = false](const absl::Status& status) mutable {
      if (!std::exchange(warned, true)) {
        Warn(absl::StrCat(Explain(status).message(), "; trying again"));
      }
    };
    return client_->Solve(std::move(request), options);
  }

  // Says whose fault an error of the call is.
  absl::Status Explain(const absl::Status& status) const {
    if (absl::IsInvalidArgument(status)) return formats::InFile(path_, status);
    if (connection_.server().empty()) return status;
    // These are all that gRPC says when a server hangs up on a handshake.
    bool hung_up = false;
    for (const char* sign : {"Socket closed", "reset by peer", "Broken pipe"}) {
      hung_up |= absl::StrContains(status.message(), sign);
    }
    return absl::UnavailableError(absl::StrCat(
        "server ", connection_.server(), ": ", absl::StatusCodeToString(status.code()), ": ",
        status.message(), hung_up ? "; if the server uses TLS, check the --tls flags" : ""));
  }

  // One file that fails does not keep the others from being saved.
  bool Save(const v1::Result& result) const {
    bool saved = true;
    const auto save = [&saved](const std::string& path, const absl::StatusOr<std::string>& bytes) {
      const absl::Status status = bytes.ok() ? formats::WriteFile(path, *bytes) : bytes.status();
      if (!status.ok()) Fail(status);
      saved &= status.ok();
    };
    if (!result_path_.empty()) save(result_path_, formats::ToJson(result, /*zeros=*/true));
    if (!solution_path_.empty()) {
      const formats::Solution solution = formats::NameSolution(model_, result);
      save(solution_path_, formats::ExtensionOf(solution_path_) == "json"
                               ? formats::ToJson(solution, result)
                               : formats::ToCsv(solution));
    }
    if (!report_path_.empty()) {
      save(report_path_,
           MakeReport(formats::DisplayName(path_), model_, request_.settings(), history_, result));
    }
    return saved;
  }

  bool json_ = false;
  bool quiet_ = false;
  std::string solution_path_;
  std::string result_path_;
  std::string report_path_;
  std::string start_path_;
  InputFlags input_;
  ConnectionFlags connection_;
  // Everything but the problem.
  v1::SolveRequest request_;

  std::string path_;
  formats::Model model_;
  History history_;
  std::unique_ptr<server::Server> server_;
  std::unique_ptr<Client> client_;
};

}  // namespace

std::unique_ptr<Command> NewSolveCommand() { return std::make_unique<SolveCommand>(); }

}  // namespace conewire::cli
