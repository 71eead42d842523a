// Opening a store, and what callers ask about their jobs.
#include "server/store/job_store.h"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "server/store/schema.h"
#include "server/store/statements.h"

namespace conewire::server {
namespace {

constexpr size_t kJobIdDigits = 32;
constexpr int64_t kDefaultPageSize = 100;
constexpr int64_t kLargestPageSize = 1000;

double SecondsOf(int64_t microseconds) { return static_cast<double>(microseconds) / 1e6; }

// A URL, or libpq's keywords. Taken for a file, it would give each replica a queue of its own.
bool NamesADatabase(const std::string& place) {
  constexpr std::array kSigns = {
      ":/", "postgres:", "postgresql:", "host=", "hostaddr=", "dbname=", "service=", "password="};
  return std::ranges::any_of(kSigns,
                             [&](const char* sign) { return absl::StrContains(place, sign); });
}

// The place of kJobColumns in a row.
enum Column {
  kId,
  kState,
  kCaller,
  kSummary,
  kOutcome,
  kBytes,
  kRun,
  kAttempts,
  kSubmittedAt,
  kStartedAt,
  kFinishedAt,
  kExpiresAt,
  kNow,
};

}  // namespace

absl::StatusOr<std::unique_ptr<JobStore>> JobStore::Open(const ServerOptions& options) {
  const std::string& place = options.store;
  const bool shared = place.starts_with("postgresql://") || place.starts_with("postgres://");
  // It is not quoted, since it may hold a password.
  if (!shared && NamesADatabase(place)) {
    return absl::InvalidArgumentError("--store must be a file, or start with postgresql://");
  }
  absl::StatusOr<std::unique_ptr<Database>> database =
      shared ? NewPostgres(place) : NewSqlite(place);
  if (!database.ok()) return database.status();
  const char* kind = shared ? "postgresql" : place.empty() ? "memory" : "sqlite";
  std::unique_ptr<JobStore> store(new JobStore(options, kind, *std::move(database)));
  const absl::Status status = store->CheckSchema();
  if (status.ok() || (shared && !absl::IsFailedPrecondition(status))) return store;
  return absl::InvalidArgumentError(
      absl::StrCat("--store", shared ? "" : "=" + place, ": ", status.message()));
}

absl::Status JobStore::CheckSchema() {
  if (migrated_) return absl::OkStatus();
  absl::Status status = Migrate(*database_);
  if (status.ok()) migrated_ = true;
  return status;
}

absl::Status JobStore::Use(Database::Task task) {
  const absl::Status status = CheckSchema();
  return status.ok() ? database_->Use(task) : status;
}

absl::Status JobStore::Transact(Database::Task task) {
  const absl::Status status = CheckSchema();
  return status.ok() ? database_->Transact(task) : status;
}

// A replica queues for the lock once at a time. If it froze with several places in that queue, each
// would hold the others up until the database gave up on it.
absl::Status JobStore::TransactInOrder(Database::Task task) {
  const std::lock_guard lock(order_mutex_);
  return Transact([&](SqlSession& sql) {
    sql.Run("UPDATE conewire_store SET bytes = bytes");
    return task(sql);
  });
}

bool JobStore::IsJobId(const std::string& text) {
  return text.size() == kJobIdDigits && std::ranges::all_of(text, absl::ascii_isxdigit);
}

v1::Job JobStore::ToJob(const SqlRow& row) const {
  v1::Job job;
  job.ParseFromString(row[kSummary].bytes + row[kOutcome].bytes);
  job.set_id(row[kId].bytes);
  v1::JobState state = v1::JOB_STATE_UNSPECIFIED;
  v1::JobState_Parse("JOB_STATE_" + absl::AsciiStrToUpper(row[kState].bytes), &state);
  job.set_state(state);
  job.set_durable(durable());
  job.set_stored_bytes(row[kBytes].integer);
  job.set_runs(static_cast<int>(row[kRun].integer));
  job.set_attempts(static_cast<int>(row[kAttempts].integer));
  job.set_submit_time(SecondsOf(row[kSubmittedAt].integer));
  job.set_start_time(SecondsOf(row[kStartedAt].integer));
  job.set_finish_time(SecondsOf(row[kFinishedAt].integer));
  job.set_expire_time(SecondsOf(row[kExpiresAt].integer));
  job.set_age_seconds(SecondsOf(row[kNow].integer - row[kSubmittedAt].integer));
  return job;
}

absl::StatusOr<v1::Job> JobStore::Find(SqlSession& sql, const Viewer& viewer,
                                       const std::string& id) const {
  const SqlRows rows =
      IsJobId(id) ? sql.Run(kSelectJobs + "AND id = $1", {SqlText{id}}) : SqlRows();
  if (!rows.empty() && (viewer.is_operator || rows[0][kCaller].bytes == viewer.caller)) {
    return ToJob(rows[0]);
  }
  return absl::NotFoundError(
      durable() ? "this caller has no such job; it may have expired (--job-retention)"
                : "this caller has no such job; it may have expired, or have been lost in a "
                  "restart, since the server has no --store");
}

absl::StatusOr<v1::Job> JobStore::Get(const Viewer& viewer, const std::string& id) {
  absl::StatusOr<v1::Job> job;
  const absl::Status status =
      Use([&](SqlSession& sql) { return (job = Find(sql, viewer, id)).status(); });
  return status.ok() ? job : status;
}

// A page token is the time and the id of the last job on the page before.
absl::StatusOr<v1::JobList> JobStore::List(const Viewer& viewer,
                                           const v1::ListJobsRequest& request) {
  if (request.page_size() < 0) return absl::InvalidArgumentError("page_size is negative");
  const int64_t size = request.page_size() == 0
                           ? kDefaultPageSize
                           : std::min<int64_t>(request.page_size(), kLargestPageSize);
  int64_t before = std::numeric_limits<int64_t>::max();
  const std::pair<std::string, std::string> token = absl::StrSplit(request.page_token(), '-');
  if (!request.page_token().empty() &&
      !(absl::SimpleAtoi(token.first, &before) && IsJobId(token.second))) {
    return absl::InvalidArgumentError("page_token is not one that the server has given");
  }
  SqlParameters parameters = {before, SqlText{token.second}, size + 1};
  if (!viewer.is_operator) parameters.emplace_back(viewer.caller);
  v1::JobList list;
  const absl::Status status = Use([&](SqlSession& sql) {
    const SqlRows rows = sql.Run(
        absl::StrCat(kSelectJobs, viewer.is_operator ? "" : "AND caller = $4 ",
                     "AND (submitted_at, id) < ($1, $2) ORDER BY submitted_at DESC, id DESC "
                     "LIMIT $3"),
        parameters);
    for (int k = 0; k < std::min(size, std::ssize(rows)); ++k) *list.add_jobs() = ToJob(rows[k]);
    if (std::ssize(rows) > size) {
      const SqlRow& last = rows[size - 1];
      list.set_next_page_token(absl::StrCat(last[kSubmittedAt].integer, "-", last[kId].bytes));
    }
    return absl::OkStatus();
  });
  return ValueUnless(status, list);
}

void JobStore::CancelIfOpen(SqlSession& sql, const Viewer& viewer, const v1::Job& job) const {
  v1::Job outcome;
  if (job.has_last_iteration()) *outcome.mutable_last_iteration() = job.last_iteration();
  outcome.set_error_code(static_cast<int>(absl::StatusCode::kCancelled));
  outcome.set_error_message(viewer.is_operator && viewer.caller != job.caller()
                                ? "an operator cancelled the job"
                                : "the job was cancelled");
  sql.Run(
      "UPDATE conewire_jobs SET state = 'cancelled', outcome = $2, finished_at = {now}, "
      "expires_at = {now} + $3 WHERE id = $1 AND state IN ('queued', 'running')",
      {SqlText{job.id()}, outcome.SerializeAsString(), SqlDuration(options_.job_retention)});
}

absl::StatusOr<v1::Job> JobStore::Cancel(const Viewer& viewer, const std::string& id) {
  absl::StatusOr<v1::Job> job;
  const absl::Status status = Use([&](SqlSession& sql) {
    if (job = Find(sql, viewer, id); !job.ok()) return job.status();
    CancelIfOpen(sql, viewer, *job);
    return (job = Find(sql, viewer, id)).status();
  });
  return status.ok() ? job : status;
}

// The job expires now, and Sweep removes it. Its bytes are free at once, for the next submission.
absl::StatusOr<v1::Job> JobStore::Delete(const Viewer& viewer, const std::string& id) {
  absl::StatusOr<v1::Job> job;
  const absl::Status status = TransactInOrder([&](SqlSession& sql) {
    if (job = Find(sql, viewer, id); !job.ok()) return job.status();
    CancelIfOpen(sql, viewer, *job);
    Discard(sql, id);
    return absl::OkStatus();
  });
  return status.ok() ? job : status;
}

absl::StatusOr<std::vector<Part>> JobStore::Read(const RunId& id, Part::Kind kind, int64_t after,
                                                 int64_t most) {
  std::vector<Part> parts;
  const absl::Status status = Use([&](SqlSession& sql) {
    for (SqlRow& row : sql.Run("SELECT number, data FROM conewire_parts WHERE job = $1 AND "
                               "kind = $2 AND run = $3 AND number > $4 ORDER BY number LIMIT $5",
                               {SqlText{id.job}, int64_t{kind}, id.run, after, most})) {
      parts.push_back({kind, row[0].integer, std::move(row[1].bytes)});
    }
    return absl::OkStatus();
  });
  return ValueUnless(status, parts);
}

}  // namespace conewire::server
