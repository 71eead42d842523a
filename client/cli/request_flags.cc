#include "client/cli/request_flags.h"

#include "client/formats/json/json.h"
#include "client/formats/text/file.h"
#include "proto/convert.h"

namespace conewire::cli {

void RequestFlags::Declare(Flags& flags) {
  input_.Declare(flags);
  flags.Add("start=RESULT.json", &start_path_,
            "Start from a saved result of a problem with the same sizes.");
  DeclareSolverFlags(flags, &request_);
}

absl::StatusOr<formats::Model> RequestFlags::Read(const std::string& path, v1::SourceFile* source) {
  if (absl::Status status = wire::FromMessage(request_.settings()).status(); !status.ok()) {
    return status;
  }
  input_.AllowSparseH();
  absl::StatusOr<formats::Model> model = input_.Read(path, source);
  if (!model.ok() || start_path_.empty()) return model;
  if (absl::Status status = ReadStart(model->problem); !status.ok()) return status;
  return model;
}

absl::Status RequestFlags::ReadStart(const v1::Problem& problem) {
  v1::Result saved;
  if (absl::Status status = formats::ReadJsonFile(start_path_, &saved); !status.ok()) return status;
  v1::Point& start = *request_.mutable_start();
  start.mutable_x()->Swap(saved.mutable_x());
  start.mutable_s()->Swap(saved.mutable_s());
  start.mutable_y()->Swap(saved.mutable_y());
  start.mutable_z()->Swap(saved.mutable_z());
  return formats::InFile(start_path_, wire::FromMessage(start, wire::SizeOf(problem)).status());
}

}  // namespace conewire::cli
