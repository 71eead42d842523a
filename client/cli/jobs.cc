#include <algorithm>
#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/job_command.h"
#include "client/cli/report/summary.h"
#include "client/formats/json/json.h"
#include "client/formats/text/text.h"
#include "server/scheduler/refusal.h"

namespace conewire::cli {
namespace {

constexpr int kJobsInAPage = 1000;

using TableRow = std::vector<std::string>;

std::string AgeOf(const v1::Job& job) {
  return absl::FormatDuration(absl::Trunc(absl::Seconds(job.age_seconds()), absl::Seconds(1)));
}

TableRow RowOf(const v1::Job& job) {
  const v1::ProblemSize& size = job.size();
  const v1::Iteration& last = job.last_iteration();
  return {job.id(),
          job.rpc() == "SubmitJob" ? "job" : "call",
          job.state() == v1::JOB_STATE_DONE ? StatusName(job.status()) : StateName(job),
          job.caller().empty() ? "-" : job.caller(),
          AgeOf(job),
          absl::StrCat(int64_t{size.equalities()} + size.cone_rows(), "x", size.variables()),
          absl::StrCat(size.nonzeros()),
          server::FormatBytes(job.memory_bytes()),
          job.has_last_iteration() ? absl::StrCat(last.number()) : "-",
          job.has_last_iteration() ? absl::StrFormat("%.1e", last.gap()) : "-",
          job.name()};
}

// Any caller may have chosen the names, so they are made harmless to a terminal.
std::string FormatJobs(const v1::JobList& list) {
  std::vector<TableRow> rows = {{"ID", "KIND", "STATE", "CALLER", "AGE", "SIZE", "NONZEROS",
                                 "MEMORY", "ITERATION", "GAP", "NAME"}};
  for (const v1::Job& job : list.jobs()) rows.push_back(RowOf(job));
  std::vector<size_t> widths(rows[0].size());
  for (TableRow& row : rows) {
    for (size_t k = 0; k < row.size(); ++k) {
      row[k] = formats::Printable(row[k]);
      widths[k] = std::max(widths[k], row[k].size());
    }
  }
  std::string text;
  for (const TableRow& row : rows) {
    std::string line;
    for (size_t k = 0; k < row.size(); ++k)
      absl::StrAppendFormat(&line, "%-*s  ", widths[k], row[k]);
    absl::StrAppend(&text, absl::StripTrailingAsciiWhitespace(line), "\n");
  }
  return text;
}

class JobsCommand final : public JobCommand {
 public:
  Usage Describe() const override {
    return {.name = "jobs",
            .arguments = "",
            .summary = "Lists your jobs on a server, newest first.",
            .details =
                "With an operator's token it lists every caller's, and before them the ordinary "
                "calls on the replica\nthat answers.",
            .examples = {"conewire jobs --server=127.0.0.1:50051", "conewire jobs --json"}};
  }

 private:
  void DeclareOwnFlags(Flags& flags) override {
    flags.Section("Output");
    flags.Add("json", &json_, "Print the JobList message as JSON.");
  }

  // The calls are shown even if the store is down.
  ExitCode RunWith(const JobClient& jobs, const std::vector<std::string>& /*arguments*/) override {
    absl::StatusOr<v1::JobList> calls = jobs.ListCalls(Options());
    if (!calls.ok() && !absl::IsPermissionDenied(calls.status())) {
      return FailCall(calls.status(), "the list");
    }
    v1::JobList list = std::move(calls).value_or(v1::JobList());
    const absl::Status status = AddJobs(jobs, list);
    if (status.ok() || !list.jobs().empty()) {
      std::cout << (json_ ? formats::ToJson(list, /*zeros=*/true) : FormatJobs(list));
    }
    return status.ok() ? ExitCode::kSuccess : FailCall(status, "the list");
  }

  absl::Status AddJobs(const JobClient& jobs, v1::JobList& list) const {
    v1::ListJobsRequest request;
    request.set_page_size(kJobsInAPage);
    do {
      const absl::StatusOr<v1::JobList> page = jobs.List(request, Options());
      if (!page.ok()) return page.status();
      list.mutable_jobs()->MergeFrom(page->jobs());
      request.set_page_token(page->next_page_token());
    } while (!request.page_token().empty());
    return absl::OkStatus();
  }

  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> NewJobsCommand() { return std::make_unique<JobsCommand>(); }

}  // namespace conewire::cli
