#include "solver/driver/policy.h"

#include <algorithm>
#include <cmath>

#include "solver/cones/cone_set.h"
#include "solver/dual_newton/dual_newton.h"
#include "solver/dual_scaling/dual_scaling.h"
#include "solver/ipm/starting_point.h"
#include "solver/kkt/qr_newton_solver.h"
#include "solver/lean/dense_method.h"
#include "solver/lean/review.h"

namespace conewire::internal {
namespace {

// A problem below both of these takes milliseconds, so every attempt is worth its last two digits.
constexpr int64_t kSmallProblemEntries = 20000;
constexpr double kSmallIterationFlops = 1e7;
// The operations that an iteration spends on a semidefinite block, in cubes of its order.
constexpr double kCubesPerBlock = 20;

// An iteration with QR is affordable up to a second or two. It is cheap up to a few milliseconds,
// plus what starting again with the usual solver would take.
constexpr double kAffordableQrFlops = 5e10;
constexpr double kNegligibleQrFlops = 5e7;
constexpr double kIterationsOfAnAttempt = 30;
// The errors, in budgets, at which it takes over. A Schur complement only loses accuracy from its
// first miss on; other matrices often recover.
constexpr double kSchurExcessForQr = 3;
constexpr double kOtherExcessForQr = 30;

// A guess that has not helped within a few iterations will not. Path following seldom recovers from
// short steps, and the embedding often does.
constexpr Patience kPathFollowingPatience = {.idle_iterations = 12,
                                             .idle_iterations_near_the_end = 4,
                                             .stumble = 0.02,
                                             .stumbles = 4,
                                             .crawl = 0.15,
                                             .crawls = 15};
constexpr Patience kEmbeddingPatience = {.idle_iterations = 20,
                                         .idle_iterations_near_the_end = 4,
                                         .stumble = 1e-3,
                                         .stumbles = 4,
                                         .crawl = 0.1,
                                         .crawls = 20};
constexpr int kIdleIterationsFromGuess = 4;
// A guess that is badly centred can go on in steps this short for ten times a cold solve's count.
constexpr double kStumbleFromGuess = 0.3;
// The scaled data are about 1. A guess that misses an equation by more than this costs iterations.
constexpr double kFarthestGuess = 10;
// An attempt that ends within this many tolerances has lost accuracy, and not its way.
constexpr double kFarthestResumedError = 1e6;
// From there 5 to 15 iterations finish it. Many more would only repeat the cold attempt that
// follows.
constexpr int kResumedIterations = 25;
// Beside an x this large, a residual within the tolerance can be a conflict of 1e-3.
constexpr double kLargeEntry = 1e5;
// An attempt leaves half of the iterations to those after it, unless that leaves it fewer than an
// ordinary solve takes.
constexpr int kOrdinaryIterations = 60;

// A corrector takes a solve and saves a part of an iteration, so it pays by the factorization's
// cost. A factorization does this many operations in the time that a solve reads one entry, and a
// corrector passes this often over the vectors.
constexpr double kFlopsPerSolvedEntry = 25;
constexpr double kVectorPassesPerCorrector = 4;
constexpr double kMostCorrectors = 5;

// Without an objective a solve takes about ten factorizations. A gradient method gets the time of
// so many, at this measured cost for each entry, if that buys steps within this range.
constexpr double kFactorizationsForFeasibility = 2;
constexpr double kWorkPerEntryInGradient = 50;
constexpr double kLeastFeasibilitySteps = 500;
constexpr double kMostFeasibilitySteps = 1e5;

// The sparse kernels are this much slower than the dense ones. A tie goes to the dense form, which
// never pivots on a free variable's regularization alone.
constexpr double kSparseFlopCost = 2;

// Splitting gets this share of the work that an interior-point solve of so many iterations is
// predicted to take, and is tried if that buys the third number of its own iterations.
constexpr double kSplittingShare = 0.5;
constexpr double kPredictedIterations = 16;
constexpr double kLeastSplittingIterations = 30;
// Its error often stands still before it falls, so its rate is judged only after this share of
// those iterations, and never before the least number.
constexpr double kTrialShare = 0.2;
constexpr double kLeastTrial = 12;
// A step's measured costs, in operations of a dense product: an eigendecomposition, in cubes and
// squares of the order, and each entry of the data in a solve and its products.
constexpr double kCubesPerProjection = 9;
constexpr double kSquaresPerProjection = 1500;
constexpr double kWorkPerEntryInStep = 400;

// Measured for a whole solve by dual scaling, with its correctors: the time of this many factors of
// its dense Hessian, and of this many cubes of each block's order even if the slack fills in.
constexpr double kDualScalingFactorizations = 60;
constexpr double kCubesPerDualScalingBlock = 130;
// It forms its Hessian more often, so G may have no more entries than so many dense columns have.
constexpr double kMostDenseColumns = 4;
// Below this work, either method takes a few milliseconds.
constexpr double kLeastWorkForDualScaling = 1e8;

// The dual Newton method needs few steps where each equality has many variables to spread over. On
// fewer variables in all, any method takes milliseconds.
constexpr int kVariablesPerEqualityForDualNewton = 20;
constexpr int kLeastVariablesForDualNewton = 5000;
// A vertex has one variable between its bounds for each equality, and a rounder optimum has more.
constexpr double kMostFreePerEqualityNearVertex = 1.1;

double Cube(double size) { return size * size * size; }

double CubesOfBlocks(const Problem& problem) {
  double cubes = 0;
  for (const double order : problem.dims.semidefinite) cubes += Cube(order);
  return cubes;
}

double WorkOfEigenvalues(const Problem& problem) {
  double work = 0;
  for (const double order : problem.dims.semidefinite)
    work += kCubesPerProjection * Cube(order) + kSquaresPerProjection * order * order;
  return work;
}

// For each semidefinite block, how many variables it has.
std::vector<double> BlockWidths(const Problem& problem) {
  std::vector<int> starts;
  int end = 0;
  for (const ConeBlock& block : ConeBlocks(problem.dims)) {
    if (block.kind != ConeBlock::Kind::kSemidefinite) continue;
    starts.push_back(block.begin);
    end = block.begin + block.size;
  }
  starts.push_back(end);
  std::vector<double> widths(starts.size() - 1);
  for (int j = 0; j < problem.G.cols(); ++j) {
    int next_block_begins = starts[0];
    for (SparseMatrix::InnerIterator it(problem.G, j); it && it.index() < end; ++it) {
      if (it.index() < next_block_begins) continue;
      const auto next = std::ranges::upper_bound(starts, it.index());
      ++widths[next - starts.begin() - 1];
      next_block_begins = *next;
    }
  }
  return widths;
}

double InteriorPointWork(const Problem& problem) {
  double schur = 0;
  for (const double width : BlockWidths(problem)) schur += Cube(width) / 3;
  const double factor = std::min(schur, Cube(static_cast<double>(problem.q.size())) / 3);
  return kPredictedIterations * (factor + kCubesPerBlock * CubesOfBlocks(problem));
}

double DualScalingWork(const Problem& problem) {
  return kDualScalingFactorizations * Cube(static_cast<double>(problem.q.size())) / 3 +
         kCubesPerDualScalingBlock * CubesOfBlocks(problem);
}

bool DualScalingWins(const Problem& problem) {
  const double rival = InteriorPointWork(problem);
  return rival > kLeastWorkForDualScaling && DualScalingWork(problem) < rival &&
         static_cast<double>(problem.G.nonZeros()) <=
             kMostDenseColumns * static_cast<double>(problem.h.size()) &&
         CheckFormForDualScaling(problem).ok() && HasAdjustableDiagonal(problem);
}

double AffordableSplittingIterations(const Problem& problem) {
  const double step =
      WorkOfEigenvalues(problem) +
      kWorkPerEntryInStep * static_cast<double>(problem.P.nonZeros() + problem.G.nonZeros() +
                                                problem.A.nonZeros() + problem.h.size());
  return kSplittingShare * InteriorPointWork(problem) / (kStepsPerSplittingIteration * step);
}

// If it fails, it must leave the iterations of an ordinary solve.
bool DualNewtonWins(const Problem& problem, const Settings& settings) {
  return settings.max_iterations >= kBriefDualNewtonIterations + kOrdinaryIterations &&
         problem.q.size() >= kLeastVariablesForDualNewton &&
         problem.q.size() >= kVariablesPerEqualityForDualNewton * problem.b.size() &&
         CheckFormForDualNewton(problem).ok();
}

// Whether a point, taken as an optimum of equalities and bounds, shows a nearly linear objective.
// From there an interior-point method needs a few steps, and the dual Newton method dozens.
bool IsNearVertex(const Point& guess) {
  const Eigen::Index free = guess.x.size() - (guess.z.array() > guess.s.array()).count();
  return static_cast<double>(free) <
         kMostFreePerEqualityNearVertex * static_cast<double>(guess.y.size());
}

bool MayLeaveInteriorPoint(const Circumstances& circumstances) {
  const Settings& settings = circumstances.settings;
  return settings.method == Method::kAutomatic &&
         settings.linear_solver == LinearSolver::kAutomatic && !circumstances.has_callers_solver;
}

// Without semidefinite blocks, splitting and dual scaling have no smaller matrix.
bool MayUseSemidefiniteMethods(const Problem& problem, const Circumstances& circumstances) {
  return MayLeaveInteriorPoint(circumstances) && !problem.dims.semidefinite.empty();
}

// Cliques cost more iterations and a completion, so they must save this factor. A smaller or
// denser block never does.
constexpr DecompositionRule kGainfulDecomposition = {
    .least_order = 32, .densest = 0.5, .least_gain = 3};
// Ties can cost the last digits. Blocks are tried whole if an iteration then takes a second or two,
// or, where only those digits are at stake, if the whole attempt does.
constexpr double kAffordableWholeWork = 5e10;
constexpr double kCheapWholeWork = 3e9;
// Dual scaling needs the blocks whole. On a sparse slack it saves up to about this factor itself.
constexpr double kMostGainOfDualScaling = 12;

std::optional<DecompositionRule> DecompositionOf(Form form, const Settings& settings) {
  if (settings.decompose)
    return *settings.decompose ? std::optional(DecompositionRule()) : std::nullopt;
  if (form == Form::kWhole || settings.method == Method::kDualScaling) return std::nullopt;
  DecompositionRule rule = kGainfulDecomposition;
  if (form != Form::kUsual) rule.least_work = kAffordableWholeWork;
  return rule;
}

bool IsSmall(const Problem& problem, const NewtonCost& cost) {
  const double flops = cost.factor_flops + kCubesPerBlock * CubesOfBlocks(problem);
  return problem.G.nonZeros() + problem.A.nonZeros() + problem.h.size() < kSmallProblemEntries &&
         flops < kSmallIterationFlops;
}

double QrFlops(const Problem& problem) { return QrNewtonSolver::Cost(problem).factor_flops; }

}  // namespace

SplittingBudget SplittingBudgetOf(const Problem& problem, int allowed_iterations, bool is_last) {
  if (is_last) return {allowed_iterations, allowed_iterations};
  const double affordable = AffordableSplittingIterations(problem);
  const auto at_most_allowed = [&](double iterations) {
    return static_cast<int>(std::min<double>(iterations, allowed_iterations));
  };
  return {at_most_allowed(affordable),
          at_most_allowed(std::max(kLeastTrial, kTrialShare * affordable)),
          at_most_allowed(affordable / kSplittingShare)};
}

std::vector<Attempt> PlanAttempts(const Formulation& usual, const Circumstances& circumstances) {
  const Problem& problem = usual.problem();
  const Settings& settings = circumstances.settings;
  const Attempt splitting = {.method = Method::kSplitting, .warm = circumstances.has_guess};
  if (settings.method == Method::kSplitting) return {splitting};
  const Attempt dual_scaling = {.method = Method::kDualScaling};
  if (settings.method == Method::kDualScaling) return {dual_scaling};
  const Attempt dual_newton = {.method = Method::kDualNewton, .warm = circumstances.has_guess};
  if (settings.method == Method::kDualNewton) return {dual_newton};
  std::vector<Method> methods = {settings.method};
  if (settings.method == Method::kAutomatic) {
    methods = {Method::kPathFollowing, Method::kHomogeneous};
    if (!IsSelfScaled(problem.dims)) std::swap(methods[0], methods[1]);
  }
  std::vector<Attempt> attempts;
  if (MayLeaveInteriorPoint(circumstances) && DualNewtonWins(problem, settings))
    attempts.push_back(dual_newton);
  const bool cliques_win =
      usual.cliques() > 0 && (settings.decompose || usual.gain() > kMostGainOfDualScaling);
  if (MayUseSemidefiniteMethods(problem, circumstances) && !cliques_win &&
      DualScalingWins(usual.whole())) {
    attempts.push_back({Method::kDualScaling, usual.cliques() > 0 ? Form::kWhole : Form::kUsual});
  }
  // Ties widen the blocks too, but splitting passes word along them only a clique at a step.
  if (MayUseSemidefiniteMethods(problem, circumstances) && usual.cliques() == 0 &&
      AffordableSplittingIterations(problem) >= kLeastSplittingIterations)
    attempts.push_back(splitting);
  if (circumstances.has_guess) {
    attempts.push_back({methods.front(), Form::kUsual, settings.linear_solver, /*warm=*/true});
  }
  for (const Method method : methods) {
    const Attempt cold = {method, Form::kUsual, settings.linear_solver};
    if (method != methods.front() && CanCenter(problem.dims))
      attempts.emplace_back(cold).resumes = true;
    attempts.push_back(cold);
  }
  if (circumstances.has_callers_solver) return attempts;
  if (usual.cliques() > 0 && !settings.decompose && usual.whole_work() < kAffordableWholeWork) {
    for (const Method method : methods)
      attempts.push_back({method, Form::kWhole, settings.linear_solver});
  }

  const Method sturdiest = methods.size() > 1 ? Method::kHomogeneous : methods[0];
  if (settings.equilibrate)
    attempts.push_back({sturdiest, Form::kNaturalUnits, settings.linear_solver});
  for (const Method method : methods)
    attempts.push_back({method, Form::kAlternative, settings.linear_solver});
  if (settings.linear_solver == LinearSolver::kAutomatic) {
    attempts.push_back({sturdiest, Form::kUsual, LinearSolver::kDenseQr});
  }
  return attempts;
}

bool SuitsStart(const Attempt& attempt, const Settings& settings, const Point* guess,
                double best_error) {
  if (attempt.resumes) return best_error < kFarthestResumedError;
  return attempt.method != Method::kDualNewton || settings.method != Method::kAutomatic ||
         !attempt.warm || !IsNearVertex(*guess);
}

// It cannot use a guess or keep anything, and must leave the other attempts half of the iterations.
bool StartsLean(const Problem& problem, const Circumstances& circumstances) {
  return !circumstances.has_guess && !circumstances.has_callers_solver && !circumstances.reusable &&
         circumstances.settings.max_iterations >= 2 * lean::kMostIterations &&
         lean::IsAllowedBy(circumstances.settings) && lean::IsTinyQp(problem);
}

std::optional<Attempt> LastResort(const Problem& problem, const Circumstances& circumstances) {
  if (!MayUseSemidefiniteMethods(problem, circumstances)) return std::nullopt;
  return Attempt{.method = Method::kSplitting, .warm = circumstances.has_guess};
}

bool IsWorthTrying(const Attempt& attempt, const Formulation& formulation, const Settings& settings,
                   const Attempt& last, const NewtonCost& last_cost, bool nearly_proven) {
  const Problem& usual = formulation.problem();
  const bool turns_to_qr = attempt.linear_solver != settings.linear_solver;
  if (turns_to_qr && QrFlops(usual) >= kAffordableQrFlops) return false;
  if (!nearly_proven || IsSmall(usual, last_cost)) return true;
  if (attempt.form == Form::kWhole && last.form != Form::kWhole)
    return formulation.whole_work() < kCheapWholeWork;
  // What stops a large semidefinite program is the precision of doubles, whatever the method.
  return usual.dims.semidefinite.empty() && attempt.form != Form::kAlternative &&
         attempt.linear_solver != LinearSolver::kDenseQr;
}

Formulation::Options TransformationsOf(Form form, const Problem& problem,
                                       const Circumstances& circumstances) {
  if (circumstances.has_callers_solver)
    return {.reduce = false, .split_blocks = false, .dualize = false};
  const Settings& settings = circumstances.settings;
  const bool usual = form == Form::kUsual || form == Form::kWhole;
  Formulation::Options options{.reduce = settings.presolve && usual,
                               .split_blocks = settings.presolve,
                               .dualize = settings.dualize,
                               .natural_units = form == Form::kNaturalUnits,
                               .decompose = DecompositionOf(form, settings)};
  if (form != Form::kUsual && !settings.dualize && problem.dims.semidefinite.empty()) {
    options.dualize = false;
  }
  // The dual may have equalities, which dual scaling cannot take.
  if (settings.method == Method::kDualScaling && !settings.dualize && problem.b.size() == 0)
    options.dualize = false;
  return options;
}

Balancing BalancingOf(Form form, const Problem& transformed, const Circumstances& circumstances) {
  if (!circumstances.settings.equilibrate || circumstances.has_callers_solver)
    return Balancing::kNone;
  if (form == Form::kNaturalUnits) return Balancing::kOverall;
  // Geometric means do not see P.
  const bool linear = transformed.P.nonZeros() == 0;
  if (form != Form::kAlternative) return linear ? Balancing::kGeometric : Balancing::kMaxNorm;
  return linear ? Balancing::kMaxNorm : Balancing::kGeometric;
}

bool IsWorthStartingFrom(const Problem& scaled, const Point& guess) {
  const auto is_near = [](const Vector& miss) {
    return (miss.array().abs() <= kFarthestGuess).all();
  };
  return is_near(scaled.A * guess.x - scaled.b) &&
         is_near(scaled.G * guess.x + guess.s - scaled.h) &&
         is_near(scaled.P.selfadjointView<Eigen::Lower>() * guess.x + scaled.q +
                 scaled.A.transpose() * guess.y + scaled.G.transpose() * guess.z);
}

// Semidefinite programs fall short for other reasons, and cost too much.
bool MayHideConflict(const Problem& problem, const Point& best) {
  return problem.dims.semidefinite.empty() && best.x.lpNorm<Eigen::Infinity>() > kLargeEntry;
}

Patience PatienceOf(const Attempt& attempt, int iterations_left, bool is_last) {
  Patience patience =
      attempt.method == Method::kHomogeneous ? kEmbeddingPatience : kPathFollowingPatience;
  if (attempt.warm || attempt.resumes) {
    patience.idle_iterations = kIdleIterationsFromGuess;
    patience.stumble = kStumbleFromGuess;
  }
  patience.iterations =
      is_last ? iterations_left : std::max(kOrdinaryIterations, iterations_left / 2);
  if (attempt.resumes) patience.iterations = kResumedIterations;
  return patience;
}

int FeasibilityStepsFor(const Problem& scaled, const Settings& settings, const NewtonCost& cost) {
  if (settings.method != Method::kAutomatic || scaled.dims.nonnegative != scaled.h.size() ||
      scaled.P.nonZeros() > 0 || !scaled.q.isZero(0)) {
    return 0;
  }
  const auto entries =
      static_cast<double>(scaled.G.nonZeros() + scaled.A.nonZeros() + scaled.q.size());
  const double steps =
      kFactorizationsForFeasibility * cost.factor_flops / (kWorkPerEntryInGradient * entries + 1);
  return steps < kLeastFeasibilitySteps ? 0
                                        : static_cast<int>(std::min(steps, kMostFeasibilitySteps));
}

int CorrectorsFor(const Problem& scaled, const Settings& settings, const NewtonCost& cost) {
  if (settings.max_correctors) return *settings.max_correctors;
  if (!IsSelfScaled(scaled.dims)) return 0;
  const auto entries = static_cast<double>(cost.factor_entries);
  const double solve =
      entries + kVectorPassesPerCorrector * static_cast<double>(scaled.q.size() + scaled.h.size());
  const double factorization = 2 * entries + cost.factor_flops / kFlopsPerSolvedEntry;
  // On semidefinite blocks a corrector takes about two eigendecompositions, so even the first must
  // be earned.
  const double blocks = 2 * WorkOfEigenvalues(scaled) / kFlopsPerSolvedEntry;
  const double granted = blocks > 0 ? 0 : 1;
  return static_cast<int>(
      std::min(granted + std::log2(1 + factorization / (solve + blocks + 1)), kMostCorrectors));
}

LinearSolver FirstChoiceOfLdl(const Forecast& forecast) {
  return forecast.dense_work <= forecast.sparse_work ? LinearSolver::kDenseCholesky
                                                     : LinearSolver::kSparseLdl;
}

bool DenseBeatsFill(const Forecast& forecast, const NewtonCost& sparse) {
  return forecast.dense_work < forecast.sparse_work + kSparseFlopCost * sparse.factor_flops;
}

bool ShouldSwitchToQr(const Problem& scaled, const NewtonCost& cost, double excess,
                      bool nearly_optimal) {
  const bool semidefinite = !scaled.dims.semidefinite.empty();
  if (excess < (semidefinite ? kSchurExcessForQr : kOtherExcessForQr)) return false;
  // This close, factored squares are as accurate as QR, and far cheaper.
  if (nearly_optimal && cost.keeps_squares) return false;
  const double flops = QrFlops(scaled);
  return flops < kAffordableQrFlops &&
         (semidefinite || flops < kNegligibleQrFlops + kIterationsOfAnAttempt * cost.factor_flops);
}

}  // namespace conewire::internal
