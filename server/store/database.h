#ifndef CONEWIRE_SERVER_STORE_DATABASE_H_
#define CONEWIRE_SERVER_STORE_DATABASE_H_

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/config/clock.h"

namespace conewire::server {

// A value for a TEXT column, which must be ASCII. All that callers choose is stored as bytes.
struct SqlText {
  std::string_view text;
};
using SqlParameters = std::vector<std::variant<int64_t, SqlText, std::string_view>>;

// NULL reads as 0 and as empty.
struct SqlCell {
  int64_t integer = 0;
  std::string bytes;
};
using SqlRow = std::vector<SqlCell>;
using SqlRows = std::vector<SqlRow>;

// One connection. It speaks the SQL that SQLite and PostgreSQL share, with parameters $1, $2, ...
// and with these words for what they do not:
//
//   {now}          the database's clock, in microseconds since 1970
//   {bytes}        the type of a column of bytes
//   {skip_locked}  ends a SELECT that takes rows which no other transaction has
class SqlSession {
 public:
  virtual ~SqlSession() = default;

  // After an error, this and all later statements do nothing and return no rows. So a task reads
  // straight through, and the Database reports its first error.
  SqlRows Run(std::string_view sql, const SqlParameters& parameters = {});

  // In a transaction: keeps other replicas from changing the schema until it ends.
  virtual void LockSchema() {}
  // Has the other replicas told, when the transaction commits, that a job has been queued.
  virtual void Announce() {}

 protected:
  // The error is kResourceExhausted for a full disk, and otherwise kUnavailable.
  virtual absl::StatusOr<SqlRows> Execute(std::string_view sql,
                                          const SqlParameters& parameters) = 0;
  virtual void Begin() = 0;
  virtual bool broken() const { return false; }

 private:
  friend class Database;

  absl::Status status_;
};

// Lends a few sessions to threads, in the order in which they ask. While the database cannot be
// reached, one thread at a time tries it and the others fail at once, so that no backlog grows.
class Database {
 public:
  // A task's own error, such as kNotFound, counts only if its statements had none.
  using Task = absl::FunctionRef<absl::Status(SqlSession&)>;

  explicit Database(int max_sessions) : max_sessions_(max_sessions) {}
  virtual ~Database() = default;

  // Each statement commits on its own.
  absl::Status Use(Task task);
  // The statements commit together, unless there is an error.
  absl::Status Transact(Task task);

  // Calls the function, from another thread, when a replica may have announced a job.
  virtual void Listen(std::function<void()> /*on_announcement*/) {}
  // Makes the statements that are under way, and all later ones, fail soon.
  // The function is not called once this has returned.
  virtual void Close() { closed_ = true; }

 protected:
  virtual absl::StatusOr<std::unique_ptr<SqlSession>> Connect() = 0;

  std::atomic<bool> closed_ = false;

 private:
  absl::StatusOr<std::unique_ptr<SqlSession>> Borrow();
  // With no session if it was lost, and then with the cause.
  void Return(std::unique_ptr<SqlSession> session, const absl::Status& outage);

  const int max_sessions_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::unique_ptr<SqlSession>> idle_;
  int lent_ = 0;
  int64_t next_ticket_ = 0;
  int64_t served_tickets_ = 0;
  absl::Status outage_;
  Clock::time_point next_try_;
};

absl::Status StoreUnavailableError(std::string_view cause);
absl::Status StoreDiskFullError();

// A file, or with an empty path a database in memory.
std::unique_ptr<Database> NewSqlite(const std::string& path);
// It does not connect yet. The error, for a malformed URL, quotes none of it.
absl::StatusOr<std::unique_ptr<Database>> NewPostgres(const std::string& url);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_STORE_DATABASE_H_
