#include "solver/gradient/preconditioner.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_format.h"
#include "solver/cones/barrier.h"
#include "solver/kkt/schur/schur_block.h"
#include "solver/model/products.h"
#include "solver/model/row_counts.h"

namespace conewire::internal {
namespace {

using Row = ConeJacobian::Row;

// A contact of up to this many rows has at most one direction across.
constexpr int kSmallContact = 3;

// Measured costs, in operations of a dense product: to set up an entry of a dense matrix, and to
// assemble and order an entry and a node of a sparse one.
constexpr double kWorkOfDenseEntry = 40;
constexpr double kWorkOfSparseEntry = 300;
constexpr double kWorkOfSparseNode = 5000;
// An entry in the list of constants, which doubles as it grows, and while a sparse one is ordered.
constexpr double kBytesOfListedEntry = 48;
constexpr double kBytesOfOrderedEntry = 24;
constexpr double kBytesOfOrderedNode = 200;

absl::Status NoFactorError() {
  return absl::InternalError("the optimality conditions could not be factored");
}

// A block's complement, and its place in the matrix.
struct Complement {
  int block;
  SchurBlock schur;
  std::vector<int> nodes;
  KktMatrix::Handle handle;
};

void AddComplement(const Complement& complement, double sign, linalg::MatrixView congruence,
                   std::vector<SchurBlock::Scratch>& scratches, KktMatrix& matrix,
                   linalg::Executor& executor) {
  constexpr int kLanes = SchurBlock::kLanes;
  const int width = static_cast<int>(complement.nodes.size());
  executor.ParallelFor(complement.schur.batches(), [&](int batch, int slot) {
    if (executor.ShouldStop()) return;
    Vector& columns = scratches[slot].columns;
    complement.schur.ComputeBatch(batch, congruence, scratches[slot], executor.WithinTask());
    const int first = batch * kLanes;
    columns.segment(int64_t{first} * kLanes, int64_t{width - first} * kLanes) *= sign;
    for (int a = first; a < std::min(width, first + kLanes); ++a) {
      matrix.AddToClique(complement.handle, complement.nodes, a,
                         [&](int64_t b) { return columns[b * kLanes + a - first]; });
    }
  });
}

}  // namespace

Preconditioner::Preconditioner(const ScaledOptimum& optimum, ConeJacobian& jacobian,
                               const SchurPlan* plan, linalg::Executor& executor)
    : optimum_(optimum),
      jacobian_(jacobian),
      plan_(plan),
      executor_(executor),
      node_of_variable_(optimum.variables()),
      x_(optimum.variables()),
      z_(optimum.rows()) {
  FindGivenVariables();
  for (int& node : node_of_variable_) node = node < 0 ? node : free_variables_++;
  positive_nodes_ = free_variables_;
  for (const ConeJacobian::Contact& contact : jacobian.contacts())
    positive_nodes_ += contact.size > kSmallContact ? 1 : 0;
  LinkRows();
  nodes_.resize(positive_nodes_ + std::ssize(compliances_));
}

void Preconditioner::FindGivenVariables() {
  const SparseMatrix& M = optimum_.M;
  const auto give = [&](int variable, int row, double coefficient) {
    given_.push_back({variable, row, coefficient});
    node_of_variable_[variable] = -1;
  };
  for (int k = 0; plan_ != nullptr && k < std::ssize(plan_->blocks); ++k) {
    int row = jacobian_.blocks()[k].cone().begin;
    for (const int j : plan_->blocks[k].variables) {
      give(j, row, M.coeff(row, j));
      ++row;
    }
  }
  given_by_blocks_ = static_cast<int>(given_.size());

  const std::vector<int> widths = EntriesOfRows(M, M.rows());
  for (int j = 0; j < M.cols(); ++j) {
    if (plan_ != nullptr && plan_->touching[j] > 0) continue;
    for (SparseMatrix::InnerIterator it(M, j); it; ++it) {
      if (widths[it.row()] > 1 || jacobian_.rows()[it.row()] != Row::kActive) continue;
      give(j, it.index(), it.value());
      break;
    }
  }
}

int Preconditioner::AddNode(double compliance) {
  compliances_.push_back(std::clamp(compliance, kRegularization, 1 / kRegularization));
  return positive_nodes_ + static_cast<int>(compliances_.size()) - 1;
}

void Preconditioner::LinkContact(const ConeJacobian::Contact& contact) {
  const auto along_z = jacobian_.AlongZ(contact);
  const int normal = AddNode(0);
  const double compliance = contact.across / (1 - contact.across);
  const bool has_one_across = contact.size == kSmallContact && contact.across < 1;
  const int shared = has_one_across ? AddNode(compliance) : -1;
  const Triple across =
      has_one_across ? Triple(jacobian_.AlongS(contact)).cross(Triple(along_z)) : Triple::Zero();
  for (int i = 0; i < contact.size; ++i) {
    if (along_z[i] != 0) links_.push_back({normal, along_z[i]});
    if (has_one_across) links_.push_back({shared, across[i]});
    if (contact.size > kSmallContact) links_.push_back({AddNode(compliance), 1});
    link_starts_.push_back(static_cast<int>(links_.size()));
  }
}

void Preconditioner::LinkRows() {
  std::vector<bool> gives_variable(optimum_.rows());
  for (const Given& given : given_) gives_variable[given.row] = true;
  link_starts_.reserve(optimum_.rows() + 1);
  link_starts_.push_back(0);
  auto contact = jacobian_.contacts().begin();
  for (int i = 0; i < optimum_.rows(); i = static_cast<int>(link_starts_.size()) - 1) {
    if (contact != jacobian_.contacts().end() && contact->begin == i) {
      LinkContact(*contact++);
      continue;
    }
    const Row row = jacobian_.rows()[i];
    if (row == Row::kActive && !gives_variable[i]) links_.push_back({AddNode(0), 1});
    if (row == Row::kCurved && plan_ == nullptr) links_.push_back({AddNode(1), 1});
    link_starts_.push_back(static_cast<int>(links_.size()));
  }
}

double Preconditioner::CountEntries() const {
  int64_t entries = optimum_.P.nonZeros() + 2 * nodes_.size();
  for (int j = 0; j < optimum_.variables(); ++j) {
    if (node_of_variable_[j] < 0) continue;
    for (SparseMatrix::InnerIterator it(optimum_.M, j); it; ++it)
      entries += std::ssize(LinksOf(it.index()));
  }
  return static_cast<double>(entries);
}

void Preconditioner::AddConstants() {
  for (int j = 0; j < optimum_.variables(); ++j) {
    const int column = node_of_variable_[j];
    if (column < 0) continue;
    for (SparseMatrix::InnerIterator it(optimum_.P, j); it; ++it) {
      const int row = node_of_variable_[it.row()];
      if (row >= 0) matrix_->AddConstant(row, column, it.value());
    }
    for (SparseMatrix::InnerIterator it(optimum_.M, j); it; ++it) {
      for (const auto [node, weight] : LinksOf(it.index()))
        matrix_->AddConstant(node, column, weight * it.value());
    }
  }
  int column = free_variables_;
  for (const ConeJacobian::Contact& contact : jacobian_.contacts()) {
    if (contact.size <= kSmallContact) continue;
    const auto along_s = jacobian_.AlongS(contact);
    for (int i = 0; i < contact.size; ++i)
      matrix_->AddConstant(LinksOf(contact.begin + i).back().node, column, along_s[i]);
    ++column;
  }
  for (int k = 0; k < nodes_.size(); ++k) {
    matrix_->AddConstant(
        k, k, k < positive_nodes_ ? kRegularization : -compliances_[k - positive_nodes_]);
  }
}

SparseMatrix Preconditioner::NodesOfMatrixVariables() const {
  std::vector<Eigen::Triplet<double>> entries;
  for (const Given& given : std::span(given_).first(given_by_blocks_)) {
    for (SparseMatrix::InnerIterator it(optimum_.M, given.variable); it; ++it) {
      for (const auto [node, weight] : LinksOf(it.index()))
        entries.emplace_back(given.row, node, weight * it.value() / given.coefficient);
    }
  }
  SparseMatrix matrix(optimum_.rows(), nodes_.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

absl::Status Preconditioner::Factor(MemoryGuard guard) {
  const auto order = static_cast<double>(nodes_.size());
  if (order == 0) return absl::OkStatus();
  const double listed = CountEntries();
  double entries = listed;
  double widest = 0;
  for (int k = 0; plan_ != nullptr && k < std::ssize(plan_->blocks); ++k) {
    const double width = plan_->blocks[k].width;
    entries += width * width / 2;
    widest = std::max(widest, width);
  }
  const bool dense =
      order * order * (order / 3 + kWorkOfDenseEntry) <=
      kWorkOfSparseEntry * entries + kWorkOfSparseNode * order + widest * widest * widest / 3;

  // The complements' lists take about what a listed entry does for each entry of M, twice over.
  const double complements =
      widest == 0 ? 0
                  : 2 * kBytesOfListedEntry * static_cast<double>(optimum_.M.nonZeros()) +
                        2.0 * sizeof(double) * executor_.max_threads() *
                            static_cast<double>(jacobian_.largest_square());
  const double held = kBytesOfListedEntry * listed + complements;
  const double until_analysis =
      dense ? sizeof(double) * order * order
            : (kBytesOfListedEntry + kBytesOfOrderedEntry) * (entries - listed) +
                  kBytesOfOrderedEntry * listed + kBytesOfOrderedNode * order;
  if (absl::Status status =
          CheckSize(dense ? order * order : entries, held + until_analysis, guard);
      !status.ok()) {
    return status;
  }
  matrix_.emplace(positive_nodes_, static_cast<int>(compliances_.size()), dense);
  AddConstants();
  return AssembleAndFactor(std::llround(held), guard);
}

absl::Status Preconditioner::AssembleAndFactor(int64_t held_bytes, MemoryGuard guard) {
  std::vector<Complement> complements;
  std::vector<SchurBlock::Scratch> scratches(executor_.max_threads());
  const auto declare = [&](const SparseMatrix& coefficients, bool on_rows) {
    const BlockColumns columns = ColumnsOfSpectralBlocks(coefficients, jacobian_);
    for (int k = 0; k < std::ssize(plan_->blocks); ++k) {
      if (plan_->blocks[k].is_on_rows() != on_rows || columns.width(2 * k) == 0) continue;
      SchurBlock schur(coefficients, columns, 2 * k, jacobian_.blocks()[k].cone().order);
      for (SchurBlock::Scratch& scratch : scratches) scratch.Fit(schur);
      std::vector<int> nodes = schur.variables();
      for (int& node : nodes) node = on_rows ? node : node_of_variable_[node];
      const KktMatrix::Handle handle = matrix_->DeclareClique(nodes);
      complements.push_back({k, std::move(schur), std::move(nodes), handle});
    }
  };
  if (plan_ != nullptr && !plan_->blocks.empty()) declare(optimum_.M, /*on_rows=*/false);
  if (given_by_blocks_ > 0) declare(NodesOfMatrixVariables(), /*on_rows=*/true);

  if (!matrix_->Analyze(nullptr, executor_, {.expected_factorizations = 1})) return NoFactorError();
  if (absl::Status status = guard(held_bytes + matrix_->Bytes(executor_.max_threads()));
      !status.ok()) {
    return status;
  }
  if (!matrix_->Reset(executor_)) return NoFactorError();
  for (const Complement& complement : complements) {
    if (executor_.ShouldStop()) return NoFactorError();
    const bool on_rows = plan_->blocks[complement.block].is_on_rows();
    const auto add = [&](linalg::MatrixView congruence) {
      AddComplement(complement, on_rows ? -1 : 1, congruence, scratches, *matrix_, executor_);
    };
    jacobian_.WithCongruence(complement.block, on_rows ? Side::kPrimal : Side::kDual, add,
                             executor_);
  }
  const bool done = matrix_->Factor(executor_).outcome == linalg::FactorReport::Outcome::kDone;
  return done ? absl::OkStatus() : NoFactorError();
}

void Preconditioner::SetMatrixVariables(const Vector& side, const Vector& z) {
  for (int k = 0; k < std::ssize(plan_->blocks); ++k) {
    if (plan_->blocks[k].is_on_rows())
      jacobian_.ApplyStandIn(k, Side::kPrimal, z, excess_side_, executor_);
  }
  for (const auto [variable, row, coefficient] : std::span(given_).first(given_by_blocks_))
    x_[variable] = (side[row] + excess_side_[row]) / coefficient;
}

void Preconditioner::SetBlockMultipliers(const Vector& in) {
  for (int k = 0; k < std::ssize(plan_->blocks); ++k) {
    if (!plan_->blocks[k].is_on_rows()) jacobian_.ApplyStandIn(k, Side::kDual, in, z_, executor_);
  }
}

void Preconditioner::MeasureExcess(const Vector& force, const Vector& side) {
  excess_force_ = -force;
  excess_side_ = -side;
  AddSymmetricProduct(optimum_.P, x_, excess_force_);
  AddBothProducts(optimum_.M, x_, z_, excess_side_, excess_force_);
}

void Preconditioner::Solve(Vector& force, Vector& side) {
  const bool has_complements = plan_ != nullptr && !plan_->blocks.empty();
  // First what is eliminated, as if all nodes were zero.
  x_.setZero();
  z_.setZero();
  excess_force_ = -force;
  excess_side_ = -side;
  if (has_complements) SetBlockMultipliers(excess_side_);
  for (const auto [variable, row, coefficient] : given_) {
    x_[variable] = side[row] / coefficient;
    z_[row] = force[variable] / coefficient;
  }
  if (given_by_blocks_ > 0) SetMatrixVariables(side, z_);
  if (has_complements || !given_.empty()) MeasureExcess(force, side);

  nodes_.setZero();
  for (int j = 0; j < x_.size(); ++j) {
    if (node_of_variable_[j] >= 0) nodes_[node_of_variable_[j]] = -excess_force_[j];
  }
  for (int i = 0; i < z_.size(); ++i) {
    for (const auto [node, weight] : LinksOf(i)) nodes_[node] -= weight * excess_side_[i];
  }
  if (matrix_) matrix_->Solve(nodes_.data(), executor_);
  for (int j = 0; j < x_.size(); ++j) {
    if (node_of_variable_[j] >= 0) x_[j] = nodes_[node_of_variable_[j]];
  }
  for (int i = 0; i < z_.size(); ++i) {
    for (const auto [node, weight] : LinksOf(i)) z_[i] += weight * nodes_[node];
  }

  // Then the same, in the light of the nodes. No given variable is in a block on variables.
  MeasureExcess(force, side);
  if (has_complements) SetBlockMultipliers(excess_side_);
  for (const auto [variable, row, coefficient] : given_)
    z_[row] -= excess_force_[variable] / coefficient;
  if (given_by_blocks_ > 0) {
    SetMatrixVariables(side, z_);
    MeasureExcess(force, side);
  }
  force = x_;
  side = z_ + excess_side_;
}

}  // namespace conewire::internal
