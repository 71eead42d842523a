// The database in a file or in memory.
#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>

#include <cerrno>
#include <map>
#include <system_error>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/time/clock.h"
#include "server/store/database.h"

namespace conewire::server {
namespace {

// For another process that has the file.
constexpr int kBusyTimeoutMs = 1000;
// NORMAL would survive a killed process, but lose acknowledged jobs in a power cut.
constexpr char kFileSettings[] =
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864;";
// What expires is given back to the system.
constexpr char kMemorySettings[] = "PRAGMA auto_vacuum = FULL;";
constexpr char kCommonSettings[] =
    "PRAGMA foreign_keys = ON; PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY;";

void NowInMicroseconds(sqlite3_context* context, int /*count*/, sqlite3_value** /*arguments*/) {
  sqlite3_result_int64(context, absl::ToUnixMicros(absl::Now()));
}

int Bind(sqlite3_stmt* statement, int place, const SqlParameters::value_type& value) {
  if (const auto* integer = std::get_if<int64_t>(&value)) {
    return sqlite3_bind_int64(statement, place, *integer);
  }
  const auto* text = std::get_if<SqlText>(&value);
  const std::string_view bytes = text != nullptr ? text->text : std::get<std::string_view>(value);
  // A null pointer would bind NULL.
  const char* data = bytes.empty() ? "" : bytes.data();
  return text != nullptr
             ? sqlite3_bind_text64(statement, place, data, bytes.size(), SQLITE_STATIC, SQLITE_UTF8)
             : sqlite3_bind_blob64(statement, place, data, bytes.size(), SQLITE_STATIC);
}

SqlRow ReadRow(sqlite3_stmt* statement) {
  SqlRow row(sqlite3_column_count(statement));
  for (int k = 0; k < std::ssize(row); ++k) {
    if (sqlite3_column_type(statement, k) == SQLITE_INTEGER) {
      row[k].integer = sqlite3_column_int64(statement, k);
    } else if (const void* data = sqlite3_column_blob(statement, k)) {
      row[k].bytes.assign(static_cast<const char*>(data), sqlite3_column_bytes(statement, k));
    }
  }
  return row;
}

class SqliteSession final : public SqlSession {
 public:
  ~SqliteSession() override {
    for (const auto& [sql, statement] : prepared_) sqlite3_finalize(statement);
    sqlite3_close(handle_);
  }

  absl::Status Open(const std::string& path) {
    const std::string settings =
        absl::StrCat(path.empty() ? kMemorySettings : kFileSettings, kCommonSettings);
    // SQLite gives some relative names, such as "file:x", a meaning of its own.
    const std::string name = path.empty() ? ":memory:" : path[0] == '/' ? path : "./" + path;
    // It is called deterministic so that a statement asks once.
    const bool opened =
        sqlite3_open_v2(name.c_str(), &handle_, SQLITE_OPEN_READWRITE, nullptr) == SQLITE_OK &&
        sqlite3_busy_timeout(handle_, kBusyTimeoutMs) == SQLITE_OK &&
        sqlite3_create_function(handle_, "now_us", 0, SQLITE_UTF8 | SQLITE_DETERMINISTIC, nullptr,
                                NowInMicroseconds, nullptr, nullptr) == SQLITE_OK &&
        sqlite3_exec(handle_, settings.c_str(), nullptr, nullptr, nullptr) == SQLITE_OK;
    return opened ? absl::OkStatus() : LastError();
  }

 private:
  absl::StatusOr<SqlRows> Execute(std::string_view sql, const SqlParameters& parameters) override {
    sqlite3_stmt*& statement = prepared_[std::string(sql)];
    if (statement == nullptr) {
      const std::string own = absl::StrReplaceAll(
          std::string(sql),
          {{"$", "?"}, {"{now}", "now_us()"}, {"{bytes}", "BLOB"}, {"{skip_locked}", ""}});
      if (sqlite3_prepare_v2(handle_, own.c_str(), -1, &statement, nullptr) != SQLITE_OK) {
        return LastError();
      }
    }
    const absl::Cleanup reset = [statement] {
      sqlite3_reset(statement);
      sqlite3_clear_bindings(statement);
    };
    for (int k = 0; k < std::ssize(parameters); ++k) {
      if (Bind(statement, k + 1, parameters[k]) != SQLITE_OK) return LastError();
    }
    SqlRows rows;
    int code = SQLITE_OK;
    while ((code = sqlite3_step(statement)) == SQLITE_ROW) rows.push_back(ReadRow(statement));
    if (code != SQLITE_DONE) return LastError();
    return rows;
  }

  // A transaction that reads first could not wait for the lock later.
  void Begin() override { Run("BEGIN IMMEDIATE"); }

  absl::Status LastError() const {
    if (sqlite3_errcode(handle_) == SQLITE_FULL) return StoreDiskFullError();
    return StoreUnavailableError(sqlite3_errmsg(handle_));
  }

  sqlite3* handle_ = nullptr;
  std::map<std::string, sqlite3_stmt*> prepared_;
};

// It has one session, since SQLite has one writer and a database in memory is its connection's.
class Sqlite final : public Database {
 public:
  explicit Sqlite(std::string path) : Database(/*max_sessions=*/1), path_(std::move(path)) {}

 private:
  absl::StatusOr<std::unique_ptr<SqlSession>> Connect() override {
    if (!path_.empty()) {
      // SQLite would let every user of the machine read the callers' problems.
      const int file = open(path_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
      if (file >= 0) {
        close(file);
      } else if (errno != EEXIST) {
        return StoreUnavailableError(std::generic_category().message(errno));
      }
    }
    auto session = std::make_unique<SqliteSession>();
    if (absl::Status status = session->Open(path_); !status.ok()) return status;
    return session;
  }

  const std::string path_;
};

}  // namespace

std::unique_ptr<Database> NewSqlite(const std::string& path) {
  return std::make_unique<Sqlite>(path);
}

}  // namespace conewire::server
