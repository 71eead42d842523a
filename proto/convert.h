#ifndef CONEWIRE_PROTO_CONVERT_H_
#define CONEWIRE_PROTO_CONVERT_H_

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "conewire/solver/observer.h"
#include "conewire/solver/problem.h"
#include "conewire/solver/resolver.h"
#include "conewire/solver/result.h"
#include "conewire/solver/settings.h"
#include "conewire/v1/solver.pb.h"

// Conversions between messages and the solver's types.
//
// FromMessage trusts nothing: its errors are kInvalidArgument and name the field and the entry, and
// it allocates in proportion to the data that is present, never to a declared size. The exception
// is that of sparse_h, which the caller must have bounded.
namespace conewire::wire {

// What becomes of the zeros of a matrix that is sent in dense form.
enum class DenseZeros { kDrop, kKeep };

// The problem passes Validate. Its matrices are compressed with sorted indices; G and A have one
// column for each variable and P is square, also where the message leaves them out.
absl::StatusOr<Problem> FromMessage(const v1::Problem& message);
// The same in place, because moving a Problem copies its matrices.
absl::Status FromMessage(const v1::Problem& message, Problem& problem,
                         DenseZeros zeros = DenseZeros::kDrop);
v1::Problem ToMessage(const Problem& problem);

// Unset fields come from `defaults`. The settings pass Validate.
absl::StatusOr<Settings> FromMessage(const v1::Settings& message, const Settings& defaults = {});
v1::Settings ToMessage(const Settings& settings);

// The update's vectors and matrices have the shapes of a problem of the given size.
absl::Status FromMessage(const v1::ProblemUpdate& message, const ProblemSize& size,
                         ProblemUpdate& update);
v1::ProblemUpdate ToMessage(const ProblemUpdate& update);

// Each vector is empty or has the length that a problem of the given size calls for.
absl::StatusOr<Point> FromMessage(const v1::Point& message, const ProblemSize& size);
v1::Point ToMessage(const Point& point);

absl::StatusOr<Result> FromMessage(const v1::Result& message);
v1::Violation ToMessage(const Violation& violation);
v1::Result ToMessage(const Result& result);

v1::ProblemSize ToMessage(const ProblemSize& size);
v1::Started ToMessage(const Plan& plan);
v1::Iteration ToMessage(const Iteration& iteration);

// The size as sent: repeated entries and both triangles of P count as nonzeros.
ProblemSize SizeOf(const v1::Problem& message);

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_CONVERT_H_
