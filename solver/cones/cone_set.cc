#include "solver/cones/cone_set.h"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "solver/cones/exponential.h"
#include "solver/cones/nonnegative.h"
#include "solver/cones/power.h"
#include "solver/cones/second_order.h"
#include "solver/cones/semidefinite.h"

namespace conewire::internal {

template <typename Kind, typename... Args>
Kind* ConeSet::Add(Args&&... args) {
  auto owned = std::make_unique<Kind>(std::forward<Args>(args)...);
  Kind* cone = owned.get();
  cones_.push_back(std::move(owned));
  if constexpr (std::is_base_of_v<BlockCone, Kind>) block_cones_.push_back(cone);
  degree_ += cone->degree();
  return cone;
}

ConeSet::ConeSet(const Dims& dims, const SparseMatrix* G, linalg::Executor& executor)
    : self_scaled_(IsSelfScaled(dims)), lambda_(dims.Rows()) {
  const auto next_row = [&] { return cones_.empty() ? 0 : cones_.back()->end(); };
  if (dims.nonnegative > 0) nonnegative_ = Add<NonnegativeCone>(dims.nonnegative, executor);
  if (!dims.second_order.empty() || !dims.rotated.empty()) {
    second_order_ = Add<SecondOrderCone>(next_row(), dims.second_order, dims.rotated, executor);
  }
  if (!dims.semidefinite.empty()) {
    std::vector<uint8_t> used(lambda_.size(), G == nullptr ? 1 : 0);
    for (int k = 0; G != nullptr && k < G->nonZeros(); ++k) used[G->innerIndexPtr()[k]] = 1;
    semidefinite_ = Add<SemidefiniteCone>(next_row(), dims.semidefinite, used, executor);
  }
  if (dims.exponential > 0) {
    Add<NonsymmetricCone>(next_row(), dims.exponential, std::make_unique<ExponentialShape>(),
                          executor);
  }
  if (!dims.power.empty()) {
    Add<NonsymmetricCone>(next_row(), static_cast<int>(dims.power.size()),
                          std::make_unique<PowerShape>(dims.power), executor);
  }
}

int64_t ConeSet::Bytes(const Dims& dims, int threads) {
  // What the cones hold for their scalings and trial points, counted from their members.
  constexpr int64_t kDoublesInRow = 4;
  constexpr int64_t kDoublesInNonsymmetricCone = 100;
  constexpr int64_t kMatricesInBlock = 4;
  constexpr int64_t kScratchMatrices = 6;
  int64_t doubles =
      kDoublesInRow * dims.Rows() +
      kDoublesInNonsymmetricCone * (dims.exponential + static_cast<int64_t>(dims.power.size()));
  int64_t largest = 0;
  for (const int64_t order : dims.semidefinite) {
    doubles += kMatricesInBlock * order * order;
    largest = std::max(largest, order * order);
  }
  return 8 * (doubles + kScratchMatrices * largest * (dims.semidefinite.size() > 1 ? threads : 1));
}

void ConeSet::AddCenter(double amount, Vector& v) const {
  for (const auto& cone : cones_) cone->AddCenter(amount, v);
}

bool ConeSet::SetScaling(const Vector& s, const Vector& z) {
  return std::ranges::all_of(cones_, [&](auto& cone) { return cone->SetScaling(s, z, lambda_); });
}

void ConeSet::ScalePrimal(const Vector& s, Vector& scaled) {
  for (const auto& cone : cones_) cone->ScalePrimal(s, scaled);
}

void ConeSet::UnscaleDual(const Vector& scaled, Vector& z) {
  for (const auto& cone : cones_) cone->UnscaleDual(scaled, z);
}

void ConeSet::CorrectorTarget(const ConeDirection& predictor, double mu, Vector& target) {
  for (const auto& cone : cones_) cone->CorrectorTarget(lambda_, predictor, mu, target);
}

void ConeSet::AddCentering(const ConeDirection& direction, Steps steps, Band band, Vector& target) {
  for (const auto& cone : cones_) cone->AddCentering(lambda_, direction, steps, band, target);
}

void ConeSet::LimitSteps(const ConeDirection& direction, Steps& steps) {
  for (const auto& cone : cones_) cone->LimitSteps(lambda_, direction, steps);
}

bool ConeSet::Admits(const ConeDirection& direction, Steps steps, double floor) {
  return std::ranges::all_of(
      cones_, [&](auto& cone) { return cone->Admits(lambda_, direction, steps, floor); });
}

bool ConeSet::Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z) {
  return std::ranges::all_of(
      cones_, [&](auto& cone) { return cone->Advance(direction, steps, s, z, lambda_); });
}

}  // namespace conewire::internal
