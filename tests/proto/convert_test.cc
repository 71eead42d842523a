#include "proto/convert.h"

#include <string>
#include <utility>
#include <vector>

#include "gmock/gmock.h"
#include "google/protobuf/text_format.h"
#include "gtest/gtest.h"
#include "proto/chunks.h"
#include "proto/request.h"

namespace conewire::wire {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

template <typename M>
M Parse(const std::string& text) {
  M message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message)) << text;
  return message;
}

absl::Status Read(const std::string& text, const RequestLimits& limits = {}) {
  ValidRequest request;
  return ReadRequest(Parse<v1::SolveRequest>(text), limits, request);
}

std::string WithG(const std::string& storage) {
  return "q: [1, 1, 1] h: [1, 1] g { rows: 2 cols: 3 " + storage + " }";
}

TEST(SparseH, StandsForH) {
  const auto problem = FromMessage(Parse<v1::Problem>(
      "q: [1] g { rows: 3 cols: 1 } sparse_h { size: 3 indices: [2, 0, 2] values: [1, 5, 3] }"));
  ASSERT_TRUE(problem.ok()) << problem.status();
  EXPECT_THAT(problem->h, ElementsAre(5, 0, 4));
  EXPECT_EQ(problem->dims.nonnegative, 3);
}

TEST(SparseH, IsRefusedWithItsFault) {
  for (const auto& [h, fault] :
       {std::pair{"h: [1] sparse_h { size: 1 }", "both h and sparse_h"},
        {"sparse_h { size: -1 }", "sparse_h.size is -1"},
        {"sparse_h { size: 1 indices: [0] }", "1 indices, but 0 values"},
        {"sparse_h { size: 1 indices: [1] values: [1] }", "sparse_h.indices[0] is 1"},
        {"sparse_h { size: 1 indices: [-1] values: [1] }", "sparse_h.indices[0] is -1"},
        {"sparse_h { size: 1 indices: [0] values: [nan] }", "h[0]"},
        {"sparse_h { size: 2000000000 }", "--max-dimension"}}) {
    const std::string request = std::string("problem { q: [1] g { rows: 1 cols: 1 } ") + h + " }";
    EXPECT_THAT(std::string(Read(request, {.max_dimension = 100}).message()), HasSubstr(fault));
  }
}

TEST(SparseH, IsSentOnlyForALongH) {
  Problem problem;
  problem.h = Vector::Unit(1 << 23, 7);
  const v1::Problem message = ToMessage(problem);
  EXPECT_EQ(message.h_size(), 0);
  EXPECT_EQ(message.sparse_h().size(), 1 << 23);
  EXPECT_THAT(message.sparse_h().indices(), ElementsAre(7));
  EXPECT_THAT(message.sparse_h().values(), ElementsAre(1));
  problem.h = Vector::Unit(100, 7);
  EXPECT_EQ(ToMessage(problem).h_size(), 100);
}

// G = [1 0 2; 3 0 0] in every form, shuffled and with repeated entries where those are allowed.
TEST(Matrix, EveryFormGivesTheSameSortedColumns) {
  for (const char* storage :
       {"dense { values: [1, 0, 2, 3, 0, 0] }",
        "csc { col_starts: [0, 2, 2, 3] row_indices: [0, 1, 0] values: [1, 3, 2] }",
        "csc { col_starts: [0, 3, 3, 5] row_indices: [1, 0, 1, 0, 0] values: [1, 1, 2, 3, -1] }",
        "triplets { row_indices: [0, 1, 0, 1] col_indices: [2, 0, 0, 0] values: [2, 1, 1, 2] }"}) {
    const absl::StatusOr<Problem> problem = FromMessage(Parse<v1::Problem>(WithG(storage)));
    ASSERT_TRUE(problem.ok()) << problem.status();
    const v1::Matrix::Csc csc = ToMessage(*problem).g().csc();
    EXPECT_THAT(csc.col_starts(), ElementsAre(0, 2, 2, 3)) << storage;
    EXPECT_THAT(csc.row_indices(), ElementsAre(0, 1, 0)) << storage;
    EXPECT_THAT(csc.values(), ElementsAre(1, 3, 2)) << storage;
  }
}

TEST(Matrix, DenseZerosCanBeKept) {
  Problem problem;
  const auto message = Parse<v1::Problem>(WithG("dense { values: [1, 0, 2, 3, 0, 0] }"));
  ASSERT_TRUE(FromMessage(message, problem, DenseZeros::kKeep).ok());
  EXPECT_EQ(problem.G.nonZeros(), 6);
}

TEST(ProblemMessage, WhatIsAbsentIsZeroEmptyOrNonnegative) {
  const absl::StatusOr<Problem> problem = FromMessage(Parse<v1::Problem>(WithG("")));
  ASSERT_TRUE(problem.ok()) << problem.status();
  EXPECT_EQ(problem->dims.nonnegative, 2);
  EXPECT_EQ(problem->P.rows(), 3);
  EXPECT_EQ(problem->A.rows(), 0);
  EXPECT_EQ(problem->A.cols(), 3);
  EXPECT_EQ(problem->G.nonZeros(), 0);
}

TEST(ProblemMessage, SurvivesARoundTrip) {
  const auto message = Parse<v1::Problem>(R"(
      p { rows: 1 cols: 1 csc { col_starts: [0, 1] row_indices: 0 values: -2 } } q: 3
      g { rows: 15 cols: 1 csc { col_starts: [0, 2] row_indices: [0, 14] values: [4, 5] } }
      h: [inf, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]
      a { rows: 1 cols: 1 csc { col_starts: [0, 1] row_indices: 0 values: 6 } } b: 7
      dims { nonnegative: 1 second_order: 2 rotated: 3 semidefinite: 2 exponential: 1 power: 0.3 }
      objective_offset: 8 maximize: true)");
  const absl::StatusOr<Problem> problem = FromMessage(message);
  ASSERT_TRUE(problem.ok()) << problem.status();
  EXPECT_EQ(ToMessage(*problem).DebugString(), message.DebugString());
}

TEST(Request, BadDataIsRefusedByFieldAndEntry) {
  const auto g = [](const std::string& storage) { return "problem { " + WithG(storage) + " }"; };
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "no problem"},
      {"problem { q: 1 h: 1 }", "G has 0 rows, but h has 1"},
      {"problem { q: 1 b: 1 a { rows: 1 cols: 2 } }", "A has 2 columns, but q has 1"},
      {"problem { q: 1 p { rows: -1 cols: 1 } }", "P has -1 rows"},
      {"problem { q: 1 g { dense { values: 1 } } }", "G has 0 columns"},
      {"problem { q: 1 g { rows: 2000000000 cols: 2000000000 } }", "2000000000 rows"},
      {"problem { q: [1, nan] }", "q[1]"},
      {"problem { " + WithG("") + " dims { semidefinite: 2000000000 } }", "dims"},
      {"problem { q: [0, 0] p { rows: 2 cols: 2 dense { values: [1, 2, 3, 9] } } }", "symmetric"},
      {g("dense { values: [1, 2] }"), "G.dense.values has 2 entries"},
      {g("dense { values: [1, 2, 3, 4, inf, 6] }"), "G"},
      {g("csc { col_starts: [0, 1] }"), "G.csc.col_starts has 2 entries"},
      {g("csc { col_starts: [1, 1, 1, 1] row_indices: 0 values: 1 }"), "col_starts[0] is 1"},
      {g("csc { col_starts: [0, 9, 1, 1] row_indices: 0 values: 1 }"), "col_starts[2] is 1"},
      {g("csc { col_starts: [0, 1, 1, 2] row_indices: 0 values: 1 }"), "col_starts[3] is 2"},
      {g("csc { col_starts: [0, 1, 1, 1] values: 1 }"), "row_indices has 0 entries"},
      {g("csc { col_starts: [0, 1, 1, 1] row_indices: 2 values: 1 }"), "row_indices[0] is 2"},
      {g("triplets { row_indices: [0, -1] col_indices: [0, 0] values: [1, 1] }"),
       "G.triplets.row_indices[1] is -1"},
      {g("triplets { row_indices: 0 col_indices: 3 values: 1 }"), "col_indices[0] is 3"},
      {g("") + " start { z: 1 }", "start.z has 1 entries"},
      {g("") + " priority: 9", "priority is 9"},
      {g("") + " settings { method: 7 }", "settings.method is 7"},
      {g("") + " settings { linear_solver: -1 }", "settings.linear_solver is -1"},
      {g("") + " settings { threads: 0 }", "threads"},
      {g("") + " settings { time_limit_seconds: nan }", "time_limit_seconds"}};
  for (const auto& [text, cause] : cases) {
    const absl::Status status = Read(text);
    EXPECT_TRUE(absl::IsInvalidArgument(status)) << text;
    EXPECT_THAT(std::string(status.message()), HasSubstr(cause)) << text;
  }
}

TEST(Request, DimensionsAreLimited) {
  EXPECT_TRUE(Read("problem { " + WithG("") + " }", {.max_dimension = 3}).ok());
  EXPECT_EQ(Read("problem { " + WithG("") + " }", {.max_dimension = 2}),
            absl::ResourceExhaustedError(
                "the problem has 3 variables, but the limit is 2 (--max-dimension)"));
}

TEST(Request, TimeAndThreadsAreLoweredToTheLimits) {
  const RequestLimits limits = {.max_solve_seconds = 60, .max_threads = 4};
  const auto read = [&](const std::string& settings) {
    ValidRequest request;
    const auto message = Parse<v1::SolveRequest>("problem { q: 1 } settings { " + settings + " }");
    EXPECT_TRUE(ReadRequest(message, limits, request).ok());
    return std::pair(request.settings.time_limit_seconds, request.settings.threads);
  };
  EXPECT_EQ(read(""), std::pair(60.0, 4));
  EXPECT_EQ(read("time_limit_seconds: 5 threads: 2"), std::pair(5.0, 2));
  EXPECT_EQ(read("time_limit_seconds: 99 threads: 99"), std::pair(60.0, 4));
}

// Gives every field a value that is not its default, and each list `length` entries.
void Fill(Message& message, int length, int& next) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  for (int k = 0; k < message.GetDescriptor()->field_count(); ++k) {
    const FieldDescriptor* field = message.GetDescriptor()->field(k);
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE) {
      Fill(*access.MutableMessage(&message, field), length, next);
      continue;
    }
    for (int entry = 0; entry < (field->is_repeated() ? length : 1); ++entry) {
      std::string value = std::to_string(++next);
      if (field->type() == FieldDescriptor::TYPE_STRING) value = "'text'";
      if (field->type() == FieldDescriptor::TYPE_BOOL) value = "true";
      if (field->type() == FieldDescriptor::TYPE_ENUM) value = "2";
      ASSERT_TRUE(google::protobuf::TextFormat::ParseFieldValueFromString(value, field, &message));
    }
  }
}

template <typename M>
M Filled(int length) {
  M message;
  int next = 0;
  Fill(message, length, next);
  return message;
}

TEST(SettingsMessage, EveryFieldSurvivesARoundTrip) {
  auto message = Filled<v1::Settings>(0);
  message.set_feasibility_tolerance(1e-3);
  message.set_absolute_gap_tolerance(1e-4);
  message.set_relative_gap_tolerance(1e-5);
  message.set_max_correctors(3);
  message.set_presolve(false);
  message.set_equilibrate(false);
  const absl::StatusOr<Settings> settings = FromMessage(message);
  ASSERT_TRUE(settings.ok()) << settings.status();
  EXPECT_EQ(ToMessage(*settings).DebugString(), message.DebugString());
}

TEST(ResultMessage, EveryFieldOfTheSolverSurvivesARoundTrip) {
  auto message = Filled<v1::Result>(3);
  message.clear_queue_seconds();
  message.clear_solve_id();
  const absl::StatusOr<Result> result = FromMessage(message);
  ASSERT_TRUE(result.ok()) << result.status();
  EXPECT_EQ(ToMessage(*result).DebugString(), message.DebugString());
  EXPECT_FALSE(FromMessage(v1::Result()).ok());
}

TEST(UpdateMessage, HasWhatWasSentInTheProblemsShapes) {
  const ProblemSize size = {.variables = 2, .equalities = 0, .cone_rows = 1};
  const auto message = Parse<v1::ProblemUpdate>(
      "g { rows: 1 cols: 2 csc { col_starts: [0, 0, 1] row_indices: 0 values: 4 } } h: 5 "
      "objective_offset: 0");
  ProblemUpdate update;
  ASSERT_TRUE(FromMessage(message, size, update).ok());
  EXPECT_FALSE(update.P || update.q || update.A || update.b);
  EXPECT_EQ(ToMessage(update).DebugString(), message.DebugString());

  EXPECT_EQ(FromMessage(Parse<v1::ProblemUpdate>("q: 1"), size, update).message(),
            "update.q has 1 entries, but the problem calls for 2");
  EXPECT_EQ(FromMessage(Parse<v1::ProblemUpdate>("p { rows: 9 cols: 9 }"), size, update).message(),
            "update.P has 9 rows, but q has 2 entries");
}

template <typename M>
void ExpectPartsToMergeIntoTheWhole(int length) {
  constexpr int kChunk = 256;
  const M whole = Filled<M>(length);
  Splitter splitter(whole, kChunk);
  M merged;
  for (bool more = true; more;) {
    M part;
    more = splitter.Next(part);
    EXPECT_LE(part.ByteSizeLong(), 2 * kChunk);
    EXPECT_TRUE(CanMerge(part, merged));
    merged.MergeFrom(part);
  }
  EXPECT_EQ(merged.DebugString(), whole.DebugString());
}

TEST(Splitter, PartsAreSmallAndMergeIntoTheWhole) {
  for (const int length : {0, 1, 32, 200}) {
    ExpectPartsToMergeIntoTheWhole<v1::SolveRequest>(length);
    ExpectPartsToMergeIntoTheWhole<v1::ProblemUpdate>(length);
    ExpectPartsToMergeIntoTheWhole<v1::Result>(length);
  }
}

}  // namespace
}  // namespace conewire::wire
