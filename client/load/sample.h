#ifndef CONEWIRE_CLIENT_LOAD_SAMPLE_H_
#define CONEWIRE_CLIENT_LOAD_SAMPLE_H_

#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "conewire/v1/solver.pb.h"

namespace conewire::wire {
struct ValidRequest;
}  // namespace conewire::wire

namespace conewire::load {

// A request to send again and again, with what it takes to check the answers. It is thread-safe.
class Sample {
 public:
  // Refuses what a server would refuse to queue, so that a bad file is not mistaken for load.
  static absl::StatusOr<Sample> Create(v1::SolveRequest request);

  const std::shared_ptr<const v1::SolveRequest>& request() const { return request_; }

  // True if the result's vectors prove its status and its objective, and false if the status
  // claims nothing. An error says how the result is wrong.
  absl::StatusOr<bool> Verify(const v1::Result& result) const;

  // Solves it with the library, on this thread and with no message in between.
  absl::Status SolveDirectly() const;

 private:
  std::shared_ptr<const v1::SolveRequest> request_;
  std::shared_ptr<const wire::ValidRequest> valid_;
};

// Calls take the samples in turn. There is at least one.
using Samples = std::vector<Sample>;

}  // namespace conewire::load

#endif  // CONEWIRE_CLIENT_LOAD_SAMPLE_H_
