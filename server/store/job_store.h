#ifndef CONEWIRE_SERVER_STORE_JOB_STORE_H_
#define CONEWIRE_SERVER_STORE_JOB_STORE_H_

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "conewire/v1/jobs.pb.h"
#include "server/config/options.h"
#include "server/store/database.h"

namespace conewire::server {

// Who asks about a job. An operator sees every caller's.
struct Viewer {
  std::string caller;
  bool is_operator = false;
};

// A piece of a job's data, of up to about 1 MiB. schema.cc says what each kind holds.
struct Part {
  enum Kind : int64_t { kInput = 0, kEvents = 1, kResult = 2 };

  Kind kind = kInput;
  // From 1. For events, how many there are up to the end of this part.
  int64_t number = 0;
  std::string data;
};

// One run of a job. Once the job is no longer in that run, every write that names it does nothing.
struct RunId {
  std::string job;
  int64_t run = 0;
};

// The jobs, in a database that any number of replicas may share. It is thread-safe. Every function
// waits for the database, and fails with kUnavailable, or kResourceExhausted for a full disk, if
// that does not serve. A write that failed may have happened, and is safe to repeat.
class JobStore {
 public:
  struct NewJob {
    std::string caller;
    std::string request_id;
    // With its name, rpc, size and memory.
    v1::Job summary;
    // As in Demand.
    int64_t weight = 1;
    int64_t size = 0;
    int64_t input_bytes = 0;
    // The most that its result can take.
    int64_t result_bytes = 0;
  };
  // Sets the next part of the input, and returns whether more follow. An error stops the upload.
  using NextInput = absl::FunctionRef<absl::StatusOr<bool>(std::string& data)>;

  // What a replica can take now.
  struct Wanted {
    int64_t size = 0;
    int64_t memory = 0;
    // The callers who can have less memory than that, or with -1 no job at all.
    std::map<std::string, int64_t> memory_by_caller;
    bool last_attempt = true;
  };
  struct Claim {
    RunId id;
    std::string caller;
    int64_t size = 0;
    int64_t memory = 0;
    bool last_attempt = false;
    double waited_seconds = 0;
  };
  struct Census {
    int64_t queued = 0;
    int64_t running = 0;
    int64_t bytes = 0;
  };

  // A PostgreSQL that cannot be reached is no error here: it is tried again at each use.
  static absl::StatusOr<std::unique_ptr<JobStore>> Open(const ServerOptions& options);

  // "memory", "sqlite" or "postgresql".
  const char* kind() const { return kind_; }
  bool durable() const { return !options_.store.empty(); }
  // Whether other replicas are expected to use it too.
  bool shared() const { return kind_ == std::string_view("postgresql"); }
  Database& database() { return *database_; }
  static bool IsJobId(const std::string& text);

  // For callers. A job that the viewer may not see is kNotFound.
  absl::StatusOr<v1::Job> Submit(const NewJob& job, NextInput next);
  absl::StatusOr<v1::Job> Get(const Viewer& viewer, const std::string& id);
  absl::StatusOr<v1::JobList> List(const Viewer& viewer, const v1::ListJobsRequest& request);
  absl::StatusOr<v1::Job> Cancel(const Viewer& viewer, const std::string& id);
  absl::StatusOr<v1::Job> Delete(const Viewer& viewer, const std::string& id);
  // The parts whose number is above `after`, in order. The input is that of run 0.
  absl::StatusOr<std::vector<Part>> Read(const RunId& id, Part::Kind kind, int64_t after,
                                         int64_t most);

  // For replicas. Each bool says whether the job was still in that run.
  absl::StatusOr<std::optional<Claim>> ClaimNext(const Wanted& wanted);
  // Returns for each whether it is over.
  absl::StatusOr<std::vector<bool>> Renew(const std::vector<RunId>& ids);
  absl::StatusOr<bool> Write(const RunId& id, const Part& part);
  absl::Status Report(const RunId& id, const v1::Job& progress, const Part& events);
  // The outcome has an error, or else the parts complete a result. `event_bytes` is the run's all.
  absl::StatusOr<bool> Finish(const RunId& id, const v1::Job& outcome,
                              const std::vector<Part>& last_parts, int64_t event_bytes);
  // Queues the job again, in its old place, and does not count the attempt. The memory is what a
  // replica must have free to take it.
  absl::Status HandBack(const RunId& id, int64_t memory);

  // Upkeep. Queues or fails the jobs whose lease has run out, and returns them.
  absl::StatusOr<std::vector<v1::Job>> Rescue();
  // Removes a little of what has expired, and returns whether there was any.
  absl::StatusOr<bool> Sweep();
  absl::StatusOr<Census> Count();

 private:
  JobStore(const ServerOptions& options, const char* kind, std::unique_ptr<Database> database)
      : options_(options), kind_(kind), database_(std::move(database)) {}

  // As the database's, once the schema is known to be this version's.
  absl::Status Use(Database::Task task);
  absl::Status Transact(Database::Task task);
  // For a transaction that counts bytes. All such run in one order, so limits are exact, request
  // ids unique, and no two wait for each other.
  absl::Status TransactInOrder(Database::Task task);
  absl::Status CheckSchema();

  v1::Job ToJob(const SqlRow& row) const;
  absl::StatusOr<v1::Job> Find(SqlSession& sql, const Viewer& viewer, const std::string& id) const;
  void CancelIfOpen(SqlSession& sql, const Viewer& viewer, const v1::Job& job) const;
  std::optional<v1::Job> FindRepeated(SqlSession& sql, const NewJob& job) const;
  absl::Status Admit(SqlSession& sql, const std::string& id, const NewJob& job) const;
  absl::Status Upload(const std::string& id, NextInput next);
  absl::StatusOr<v1::Job> Enqueue(SqlSession& sql, const std::string& id, const NewJob& job) const;

  const ServerOptions& options_;
  const char* const kind_;
  const std::unique_ptr<Database> database_;
  std::mutex order_mutex_;
  std::atomic<bool> migrated_ = false;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_STORE_JOB_STORE_H_
