#include "proto/convert.h"

#include <memory>
#include <optional>

#include "absl/strings/str_cat.h"
#include "client/cli/command.h"
#include "client/cli/problem_flags.h"
#include "client/formats/formats.h"
#include "client/formats/text/file.h"

namespace conewire::cli {
namespace {

class ConvertCommand : public Command {
 public:
  Usage Describe() const override {
    return {.name = "convert",
            .arguments = "IN OUT",
            .min_arguments = 2,
            .max_arguments = 2,
            .summary = "Writes a problem in another file format.",
            .details =
                "The extension picks the format: .mps or .qps, .lp, .dat-s, .cbf, .json or .pb, "
                "with .gz "
                "after it\nto compress. - is standard input or output. OUT is replaced whole or "
                "not at all.",
            .examples = {"conewire convert model.mps.gz model.json",
                         "conewire convert model.dat-s - --to=cbf"}};
  }

  void DeclareFlags(Flags& flags) override {
    input_.Declare(flags);
    flags.Section("Output");
    AddFormatFlag(flags, "to", &format_, "The format of OUT, if not that of its extension");
  }

  ExitCode Run(const std::vector<std::string>& arguments) override {
    const absl::Status status = Convert(arguments[0], arguments[1]);
    return status.ok() ? ExitCode::kSuccess : Fail(status);
  }

 private:
  absl::Status Convert(const std::string& in, const std::string& out) const {
    const std::optional<formats::Format> format = format_ ? format_ : formats::FormatOfPath(out);
    if (!format) {
      return absl::InvalidArgumentError(absl::StrCat(
          "cannot tell the format of ", out,
          "; end it in .mps, .qps, .lp, .dat-s, .cbf, .json or .pb, or name the format with --to"));
    }
    if (formats::SameFile(in, out)) {
      return absl::InvalidArgumentError(out + " is the input; write to another file");
    }
    if (absl::Status status = formats::CheckWritable(out); !status.ok()) return status;

    const absl::StatusOr<formats::Model> model = input_.Read(in);
    if (!model.ok()) return model.status();
    if (const absl::Status status = wire::FromMessage(model->problem).status(); !status.ok()) {
      return formats::InFile(in, status);
    }
    const absl::StatusOr<formats::Written> written = formats::WriteModel(*model, *format);
    if (!written.ok()) {
      return {written.status().code(),
              absl::StrCat("cannot convert ", formats::DisplayName(in), ": ",
                           written.status().message(), "; JSON holds every problem")};
    }
    for (const std::string& warning : written->warnings) Warn(warning);
    return formats::WriteFile(out, written->bytes);
  }

  InputFlags input_;
  std::optional<formats::Format> format_;
};

}  // namespace

std::unique_ptr<Command> NewConvertCommand() { return std::make_unique<ConvertCommand>(); }

}  // namespace conewire::cli
