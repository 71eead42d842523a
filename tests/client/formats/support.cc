#include "tests/client/formats/support.h"

#include "absl/strings/str_format.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "proto/convert.h"

namespace conewire::formats {

const char* const kMps = R"(* a comment
NAME mix
ROWS
 N cost
 L cap
 G need
 E sum
COLUMNS
 x cost 1.5 cap 2
 x sum 1
 y cost -1 need 3
 y sum 1
RHS
 rhs cap 8 need 1.5
 rhs sum 4 cost -7
BOUNDS
 UP bnd x 5
ENDATA
)";

const char* const kLp = R"(\ a comment
Minimize
 cost: 1.5 x - y + 7
Subject To
 cap: 2 x <= 8
 need: 3 y >= 1.5
 sum: x + y = 4
Bounds
 x <= 5
End
)";

const char* const kSdpa = R"("a comment
2 variables
2 blocks
{2, -2}
1.5 -1
0 1 1 2 -4
0 2 2 2 1.5
1 1 1 1 1
1 2 1 1 2
2 1 2 1 3
)";

const char* const kCbf = R"(# a comment
VER
3
OBJSENSE
MAX
VAR
3 2
L+ 1
F 2
CON
5 3
L= 1
L- 1
Q 3
OBJACOORD
1
0 1.5
OBJBCOORD
7
ACOORD
4
0 0 2
1 1 3
3 1 1
4 2 1
BCOORD
3
0 -4
1 -1.5
2 5
)";

const char* const kJson = R"({
  "P": [[2, 1], [1, 2]],
  "q": [1.5, -1],
  "G": {"rows": 2, "cols": 2, "dense": {"values": [1, 0, 0, 3]}},
  "h": [4, 5],
  "dims": {"l": 2}
}
)";

namespace {

void AppendMatrix(const char* name, const SparseMatrix& matrix, std::string* out) {
  *out += name;
  for (int i = 0; i < matrix.rows(); ++i) {
    *out += "\n ";
    for (int j = 0; j < matrix.cols(); ++j) {
      absl::StrAppendFormat(out, " %.12g", matrix.coeff(i, j) + 0.0);
    }
  }
  *out += "\n";
}

template <typename List>
void AppendList(const char* name, const List& list, std::string* out) {
  *out += name;
  for (const double value : list) absl::StrAppendFormat(out, " %.12g", value + 0.0);
  *out += "\n";
}

}  // namespace

Model Parse(const std::string& text, const ReadOptions& options) {
  absl::StatusOr<Model> model = ParseModel(text, options);
  EXPECT_TRUE(model.ok()) << model.status() << "\n" << text;
  return model.ok() ? *std::move(model) : Model{};
}

std::string Canonical(const v1::Problem& problem) {
  absl::StatusOr<Problem> data = wire::FromMessage(problem);
  EXPECT_TRUE(data.ok()) << data.status();
  if (!data.ok()) return "invalid";
  for (int j = 0; j < data->P.cols(); ++j) {
    for (int i = 0; i < j; ++i) {
      const double upper = data->P.coeff(i, j);
      if (upper != 0) data->P.coeffRef(j, i) = upper;
      data->P.coeffRef(i, j) = 0;
    }
  }
  const Dims& dims = data->dims;
  std::string out = absl::StrFormat("maximize %d offset %.12g l %d ep %d\n", data->maximize,
                                    data->objective_offset, dims.nonnegative, dims.exponential);
  AppendList("second order", dims.second_order, &out);
  AppendList("rotated", dims.rotated, &out);
  AppendList("semidefinite", dims.semidefinite, &out);
  AppendList("power", dims.power, &out);
  AppendMatrix("P", data->P, &out);
  AppendList("q", problem.q(), &out);
  AppendMatrix("G", data->G, &out);
  AppendList("h", problem.h(), &out);
  AppendMatrix("A", data->A, &out);
  AppendList("b", problem.b(), &out);
  return out;
}

void ExpectSame(const std::string& text, const std::string& expected) {
  EXPECT_EQ(Canonical(Parse(text).problem), Canonical(Parse(expected).problem)) << text;
}

std::string Write(const std::string& text, Format format) {
  const absl::StatusOr<Written> written = WriteModel(Parse(text), format);
  return written.ok() ? written->bytes : std::string(written.status().message());
}

std::string Edit(std::string text, const std::string& from, const std::string& to) {
  const size_t at = text.find(from);
  EXPECT_NE(at, std::string::npos) << from;
  return at == std::string::npos ? text : text.replace(at, from.size(), to);
}

void ExpectRefused(const std::string& text, Format format, const std::vector<Fault>& faults) {
  for (const Fault& fault : faults) {
    const absl::Status status = ParseModel(Edit(text, fault.from, fault.to), {}, format).status();
    EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument) << fault.to;
    EXPECT_THAT(std::string(status.message()), ::testing::HasSubstr(fault.error));
  }
}

}  // namespace conewire::formats
