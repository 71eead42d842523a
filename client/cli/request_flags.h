#ifndef CONEWIRE_CLIENT_CLI_REQUEST_FLAGS_H_
#define CONEWIRE_CLIENT_CLI_REQUEST_FLAGS_H_

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/problem_flags.h"

namespace conewire::cli {

// What `solve` and `submit` ask of a server: the problem's file, a starting point and settings.
class RequestFlags {
 public:
  void Declare(Flags& flags);

  // Checks the settings, and reads the problem and the starting point.
  absl::StatusOr<formats::Model> Read(const std::string& path, v1::SourceFile* source = nullptr);

  // After Read: everything but the problem.
  const v1::SolveRequest& request() const { return request_; }
  const std::string& start_path() const { return start_path_; }

 private:
  absl::Status ReadStart(const v1::Problem& problem);

  InputFlags input_;
  std::string start_path_;
  v1::SolveRequest request_;
};

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_REQUEST_FLAGS_H_
