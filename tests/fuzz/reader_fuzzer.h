#ifndef CONEWIRE_TESTS_FUZZ_READER_FUZZER_H_
#define CONEWIRE_TESTS_FUZZ_READER_FUZZER_H_

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "client/formats/formats.h"
#include "proto/convert.h"

namespace conewire::formats {

inline void Require(const absl::Status& status) {
  if (status.ok()) return;
  std::fprintf(stderr, "%s\n", status.ToString().c_str());
  std::abort();
}

// Beyond not crashing: what MPS, LP, SDPA and CBF readers accept is a valid problem, every row of
// it has a name, and every writer takes it. The JSON that is written reads back.
inline int FuzzReader(const uint8_t* data, size_t size, Format format) {
  const absl::StatusOr<Model> model =
      ParseModel(std::string(data, data + size), {.relax_integers = size % 2 == 0}, format);
  if (!model.ok()) return 0;
  const v1::Problem& problem = model->problem;
  const absl::Status valid = wire::FromMessage(problem).status();
  if (format != Format::kJson && format != Format::kBinary) Require(valid);
  // Writing large problems would only slow the search.
  constexpr int kLargest = 200;
  if (!valid.ok() || problem.q_size() + problem.h_size() + problem.b_size() > kLargest) return 0;

  for (int row = 0; row < problem.h_size(); ++row) model->names->ConeRow(row);
  for (const Format other : {Format::kMps, Format::kLp, Format::kSdpa, Format::kCbf}) {
    const absl::Status written = WriteModel(*model, other).status();
    if (!absl::IsFailedPrecondition(written)) Require(written);
  }
  Require(ParseModel(WriteModel(*model, Format::kJson)->bytes, {}, Format::kJson).status());
  return 0;
}

}  // namespace conewire::formats

#endif  // CONEWIRE_TESTS_FUZZ_READER_FUZZER_H_
