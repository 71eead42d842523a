// What any replica does for the store from time to time. None of it writes while there is nothing
// to do, and each step is short.
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "server/store/job_store.h"
#include "server/store/statements.h"

namespace conewire::server {
namespace {

const std::string kExpiredJobs =
    "(SELECT id FROM conewire_jobs WHERE expires_at <= {now} ORDER BY expires_at LIMIT 32)";

}  // namespace

absl::StatusOr<std::vector<v1::Job>> JobStore::Rescue() {
  const std::string lost =
      " WHERE id IN (SELECT id FROM conewire_jobs WHERE state = 'running' AND "
      "leased_until < {now} AND attempts ";
  const int64_t attempts = options_.max_job_attempts;
  v1::Job failure;
  failure.set_error_code(static_cast<int>(absl::StatusCode::kAborted));
  failure.set_error_message(absl::StrFormat(
      "the job's replica died or stopped answering in each of %d attempts (--max-job-attempts), "
      "so the job may be what kills them, as by using up their memory",
      attempts));
  std::vector<v1::Job> jobs;
  const absl::Status status = Use([&](SqlSession& sql) {
    for (const SqlRow& row : sql.Run("UPDATE conewire_jobs SET state = 'queued'" + lost +
                                         "< $1 {skip_locked}) RETURNING" + kJobColumns,
                                     {attempts})) {
      jobs.push_back(ToJob(row));
    }
    if (!jobs.empty()) sql.Announce();
    for (const SqlRow& row :
         sql.Run("UPDATE conewire_jobs SET state = 'failed', outcome = $2, finished_at = {now}, "
                 "expires_at = {now} + $3" +
                     lost + ">= $1 {skip_locked}) RETURNING" + kJobColumns,
                 {attempts, failure.SerializeAsString(), SqlDuration(options_.job_retention)})) {
      jobs.push_back(ToJob(row));
    }
    return absl::OkStatus();
  });
  return ValueUnless(status, jobs);
}

absl::StatusOr<bool> JobStore::Sweep() {
  bool found = false;
  absl::Status status = Use([&](SqlSession& sql) {
    found = !sql.Run("SELECT id FROM " + kExpiredJobs + " AS expired LIMIT 1").empty();
    if (!found) return absl::OkStatus();
    sql.Run(
        "DELETE FROM conewire_parts WHERE (job, kind, run, number) IN (SELECT job, kind, run, "
        "number FROM conewire_parts WHERE job IN " +
        kExpiredJobs + " LIMIT 64 {skip_locked})");
    return absl::OkStatus();
  });
  if (!status.ok() || !found) return ValueUnless(status, found);
  status = TransactInOrder([&](SqlSession& sql) {
    std::map<std::string, int64_t> freed;
    for (const SqlRow& row : sql.Run("DELETE FROM conewire_jobs WHERE id IN " + kExpiredJobs +
                                     " AND NOT EXISTS (SELECT 1 FROM conewire_parts WHERE job = "
                                     "conewire_jobs.id) RETURNING caller, bytes")) {
      freed[row[0].bytes] += row[1].integer;
    }
    for (const auto& [caller, bytes] : freed) CountBytes(sql, caller, -bytes);
    return absl::OkStatus();
  });
  return ValueUnless(status, found);
}

absl::StatusOr<JobStore::Census> JobStore::Count() {
  Census census;
  const absl::Status status = Use([&](SqlSession& sql) {
    for (const SqlRow& row :
         sql.Run("SELECT (SELECT count(*) FROM conewire_jobs WHERE state = 'queued'), (SELECT "
                 "count(*) FROM conewire_jobs WHERE state = 'running'), bytes FROM "
                 "conewire_store")) {
      census = {row[0].integer, row[1].integer, row[2].integer};
    }
    return absl::OkStatus();
  });
  return ValueUnless(status, census);
}

}  // namespace conewire::server
