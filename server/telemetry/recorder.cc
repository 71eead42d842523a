#include "server/telemetry/recorder.h"

#include <random>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "conewire/v1/solver.pb.h"
#include "prometheus/counter.h"
#include "prometheus/gauge.h"
#include "prometheus/histogram.h"
#include "prometheus/registry.h"
#include "prometheus/text_serializer.h"
#include "server/scheduler/scheduler.h"
#include "server/telemetry/json_line.h"

namespace conewire::server {
namespace {

constexpr size_t kLongestName = 200;
constexpr int kLastCode = static_cast<int>(absl::StatusCode::kUnauthenticated);

std::string StatusLabel(int status) {
  return absl::AsciiStrToLower(absl::StripPrefix(v1::Status_Name(status), "STATUS_"));
}

prometheus::Histogram& AddSeconds(const char* name, const char* help,
                                  prometheus::Registry& registry) {
  const prometheus::Histogram::BucketBoundaries buckets = {
      1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000};
  return prometheus::BuildHistogram().Name(name).Help(help).Register(registry).Add({}, buckets);
}

uint64_t RandomBits() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

}  // namespace

void SolveRecord::Restart(std::string id) {
  SolveRecord next;
  next.solve_id = std::move(id);
  next.name = std::move(name);
  next.size = size;
  *this = std::move(next);
}

void SolveRecord::SetName(const std::string& text) { name = text.substr(0, kLongestName); }

struct Recorder::Instruments {
  prometheus::Registry registry;
  prometheus::Histogram& queue_seconds =
      AddSeconds("conewire_queue_seconds", "How long solves waited for a worker.", registry);
  prometheus::Histogram& solve_seconds =
      AddSeconds("conewire_solve_seconds", "How long solves held a worker.", registry);
  // By the number of the status or the code, from 1. All exist from the start, so that a rate
  // sees the first of each kind.
  std::vector<prometheus::Counter*> solves;
  std::vector<prometheus::Counter*> errors;
};

Recorder::Recorder(const ServerOptions& options)
    : options_(options), instruments_(std::make_unique<Instruments>()), next_id_(RandomBits()) {
  auto& solves = prometheus::BuildCounter()
                     .Name("conewire_solves_total")
                     .Help("Solves that ended with a result, by its status.")
                     .Register(instruments_->registry);
  for (int status = 1; status <= v1::Status_MAX; ++status) {
    instruments_->solves.push_back(&solves.Add({{"status", StatusLabel(status)}}));
  }
  auto& errors = prometheus::BuildCounter()
                     .Name("conewire_errors_total")
                     .Help("Requests that ended without a result, by gRPC code.")
                     .Register(instruments_->registry);
  for (int code = 1; code <= kLastCode; ++code) {
    const std::string label = absl::StatusCodeToString(static_cast<absl::StatusCode>(code));
    instruments_->errors.push_back(&errors.Add({{"code", label}}));
  }
}

Recorder::~Recorder() = default;

std::string Recorder::NewSolveId() { return absl::StrCat(absl::Hex(next_id_++, absl::kZeroPad16)); }

void Recorder::Count(const SolveRecord& record) {
  if (record.error.ok()) {
    instruments_->solves[record.status - 1]->Increment();
  } else {
    instruments_->errors[static_cast<int>(record.error.code()) - 1]->Increment();
  }
  if (record.solve_seconds) {
    instruments_->queue_seconds.Observe(record.queue_seconds);
    instruments_->solve_seconds.Observe(*record.solve_seconds);
  }
}

void Recorder::Log(const Origin& origin, const SolveRecord& record) const {
  if (!options_.log) return;
  JsonLine line("solve");
  line.Text("solve_id", record.solve_id)
      .Text("rpc", kRpcNames[static_cast<int>(origin.rpc)])
      .Text("caller", origin.caller)
      .Text("peer", origin.peer)
      .Text("name", record.name)
      .Integer("variables", record.size.variables)
      .Integer("equalities", record.size.equalities)
      .Integer("cone_rows", record.size.cone_rows)
      .Integer("nonzeros", record.size.nonzeros)
      .Text("code", absl::StatusCodeToString(record.error.code()));
  if (record.error.ok()) {
    line.Text("status", StatusLabel(record.status)).Integer("iterations", record.iterations);
  } else {
    line.Text("error", std::string(record.error.message()));
  }
  line.Seconds("queue_seconds", record.queue_seconds)
      .Seconds("solve_seconds", record.solve_seconds.value_or(0))
      .Integer("memory_bytes", record.memory_bytes);
  options_.log(line.Finish());
}

std::string Recorder::Metrics(const Scheduler::Load& load, int resolve_streams) {
  const auto set = [this](const char* name, const char* help, int64_t value) {
    prometheus::BuildGauge()
        .Name(name)
        .Help(help)
        .Register(instruments_->registry)
        .Add({})
        .Set(static_cast<double>(value));
  };
  set("conewire_workers", "How many solves can run at once.", options_.workers);
  set("conewire_running_solves", "Solves that have a worker.", load.running);
  set("conewire_queued_solves", "Solves that wait.", load.queued);
  set("conewire_max_queue", "How many solves may wait.", options_.max_queue);
  set("conewire_queued_bytes", "Of requests that are being uploaded or wait, and unread results.",
      load.queued_bytes);
  set("conewire_reserved_memory_bytes", "Reserved for solves and Resolve streams.",
      load.reserved_memory);
  set("conewire_max_memory_bytes", "The most memory that can be reserved.", options_.max_memory);
  set("conewire_resolve_streams", "Open Resolve streams.", resolve_streams);
  return prometheus::TextSerializer().Serialize(instruments_->registry.Collect());
}

}  // namespace conewire::server
