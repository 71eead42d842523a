#include "client/formats/formats.h"

#include <array>
#include <limits>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/formats/cbf/cbf.h"
#include "client/formats/json/json.h"
#include "client/formats/lp/lp.h"
#include "client/formats/model/entries.h"
#include "client/formats/mps/mps.h"
#include "client/formats/sdpa/sdpa.h"
#include "client/formats/text/file.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"
#include "google/protobuf/stubs/logging.h"
#include "proto/sparse/sparse_h.h"

namespace conewire::formats {
namespace {

// The first name of each format is the one that messages use.
constexpr auto kNames = std::to_array<std::pair<const char*, Format>>({
    {"json", Format::kJson},
    {"binary", Format::kBinary},
    {"pb", Format::kBinary},
    {"binpb", Format::kBinary},
    {"bin", Format::kBinary},
    {"mps", Format::kMps},
    {"qps", Format::kMps},
    {"lp", Format::kLp},
    {"sdpa", Format::kSdpa},
    {"dat-s", Format::kSdpa},
    {"cbf", Format::kCbf},
});

std::optional<Format> FormatOfText(std::string_view text) {
  bool after_objsense = false;
  for (Scanner scanner(text); scanner.Next();) {
    const std::string word = Upper(scanner.words()[0]);
    if (word[0] == '*' || word[0] == '"' || word[0] == '#') continue;
    if (IsCbfKeyword(word)) return Format::kCbf;
    // CBF and MPS both have this section, so the next one decides.
    if (word == "OBJSENSE" || (after_objsense && (word == "MIN" || word == "MAX"))) {
      after_objsense = true;
      continue;
    }
    if (after_objsense || word == "NAME" || word == "ROWS" || word.starts_with("OBJ")) {
      return Format::kMps;
    }
    if (word[0] == '{') return Format::kJson;
    if (StartsLp(word)) return Format::kLp;
    if (absl::ascii_isdigit(word[0])) return Format::kSdpa;
    break;
  }
  return std::nullopt;
}

absl::StatusOr<Model> CheckedModelOf(v1::Problem problem) {
  // A few bytes can declare any size. This is what a server takes by default.
  constexpr int kMostDeclaredRows = 200'000'000;
  if (absl::Status status = wire::CheckSparseH(problem); !status.ok()) return status;
  if (problem.sparse_h().size() > kMostDeclaredRows) {
    return absl::InvalidArgumentError(absl::StrCat("sparse_h.size is ", problem.sparse_h().size(),
                                                   ", but the limit is ", kMostDeclaredRows));
  }
  return ModelOf(std::move(problem));
}

absl::StatusOr<Model> ParseBinary(const std::string& bytes) {
  // Text that is tried as a message would make protobuf log its complaints.
  const google::protobuf::LogSilencer silencer;
  v1::Problem problem;
  if (bytes.size() > std::numeric_limits<int>::max() || !problem.ParseFromString(bytes) ||
      !v1::Problem::GetReflection()->GetUnknownFields(problem).empty() || problem.q().empty()) {
    return absl::InvalidArgumentError("this is no binary Problem message, or it is truncated");
  }
  return CheckedModelOf(std::move(problem));
}

// Any prefix of a message's fields is a message too. With q last, a truncated file is never valid.
absl::StatusOr<Written> WriteBinary(v1::Problem problem) {
  if (problem.ByteSizeLong() > std::numeric_limits<int>::max()) {
    return absl::FailedPreconditionError("a binary message cannot hold more than 2 GiB");
  }
  v1::Problem last;
  last.mutable_q()->Swap(problem.mutable_q());
  return Written{problem.SerializeAsString() + last.SerializeAsString(), {}};
}

absl::StatusOr<Model> ParseText(std::string_view text, const ReadOptions& options, Format format) {
  try {
    if (format == Format::kMps) return ReadMps(text, options);
    if (format == Format::kLp) return ReadLp(text, options);
    if (format == Format::kSdpa) return ReadSdpa(text, options);
    if (format == Format::kCbf) return ReadCbf(text, options);
  } catch (const InputError& error) {
    return absl::InvalidArgumentError(error.what());
  }
  v1::Problem problem;
  if (absl::Status status = ParseJson(text, &problem); !status.ok()) return status;
  absl::StatusOr<Model> model = CheckedModelOf(std::move(problem));
  if (model.ok() && !IsUtf8(text)) model->warnings.emplace_back(kCodePageWarning);
  return model;
}

absl::StatusOr<Model> ParseAnyFormat(std::string bytes, const ReadOptions& options,
                                     std::optional<Format> format) {
  if (bytes.empty()) return absl::InvalidArgumentError("the file is empty");
  if (format.value_or(Format::kBinary) == Format::kBinary) {
    absl::StatusOr<Model> model = ParseBinary(bytes);
    if (model.ok() || format) return model;
  }
  const absl::StatusOr<std::string> text = DecodeText(std::move(bytes));
  if (!text.ok()) return text.status();
  const std::optional<Format> apparent = FormatOfText(*text);
  if (!format) format = apparent;
  if (!format) {
    return absl::InvalidArgumentError(
        "cannot tell the format: this is not MPS, LP, SDPA, CBF, or a Problem as JSON or binary");
  }
  absl::StatusOr<Model> model = ParseText(*text, options, *format);
  if (model.ok() || !apparent || apparent == format || !ParseText(*text, options, *apparent).ok()) {
    return model;
  }
  return absl::InvalidArgumentError(
      absl::StrCat("this is ", NameOf(*apparent), ", not ", NameOf(*format),
                   "; rename it, or pass --format=", NameOf(*apparent)));
}

// The readers give sparse_h, which stays only where that is allowed and worth it.
void SettleH(const ReadOptions& options, v1::Problem& problem) {
  const v1::SparseVector& h = problem.sparse_h();
  if (!options.allow_sparse_h || !wire::IsBetterSparse(h.size(), h.values_size()))
    wire::ExpandH(problem);
}

}  // namespace

const char* NameOf(Format format) {
  return std::find_if(kNames.begin(), kNames.end(),
                      [format](const auto& name) { return name.second == format; })
      ->first;
}

Model ModelOf(v1::Problem problem) {
  auto names = std::make_shared<Names>(Inequalities(problem));
  return {std::move(problem), std::move(names), {}};
}

std::optional<Format> FormatNamed(std::string_view name) {
  for (const auto& [known, format] : kNames) {
    if (name == known) return format;
  }
  return std::nullopt;
}

std::optional<Format> FormatOfPath(std::string_view path) { return FormatNamed(ExtensionOf(path)); }

absl::StatusOr<Model> ParseModel(std::string bytes, const ReadOptions& options,
                                 std::optional<Format> format) {
  absl::StatusOr<Model> model = ParseAnyFormat(std::move(bytes), options, format);
  if (model.ok()) SettleH(options, model->problem);
  return model;
}

absl::StatusOr<Model> ReadModel(const std::string& path, const ReadOptions& options,
                                std::optional<Format> format) {
  absl::StatusOr<std::string> bytes = ReadFile(path);
  if (!bytes.ok()) return bytes.status();
  return ParseModelOfFile(path, *std::move(bytes), options, format);
}

absl::StatusOr<Model> ParseModelOfFile(const std::string& path, std::string bytes,
                                       const ReadOptions& options, std::optional<Format> format) {
  absl::StatusOr<Model> model =
      ParseModel(std::move(bytes), options, format ? format : FormatOfPath(path));
  if (!model.ok()) return InFile(path, model.status());
  for (std::string& warning : model->warnings) warning.insert(0, DisplayName(path) + ": ");
  return model;
}

absl::StatusOr<Written> WriteModel(const Model& model, Format format) {
  switch (format) {
    case Format::kMps:
      return WriteMps(model);
    case Format::kLp:
      return WriteLp(model);
    case Format::kSdpa:
      return WriteSdpa(model.problem);
    case Format::kCbf:
      return WriteCbf(model.problem);
    case Format::kBinary:
      return WriteBinary(model.problem);
    case Format::kJson:
      break;
  }
  return Written{ToJson(model.problem), {}};
}

}  // namespace conewire::formats
