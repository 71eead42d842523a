#include <conewire/client/client.h>
#include <conewire/client/jobs.h>

#include <iostream>

// Has the server at the given address minimize x subject to x >= 2.
int main(int argc, char** argv) {
  conewire::v1::SolveRequest request;
  conewire::v1::Problem& problem = *request.mutable_problem();
  problem.add_q(1);
  problem.mutable_g()->set_rows(1);
  problem.mutable_g()->set_cols(1);
  problem.mutable_g()->mutable_dense()->add_values(-1);
  problem.add_h(-2);

  conewire::ClientOptions options;
  if (argc > 1) options.address = argv[1];
  const absl::StatusOr<conewire::Client> client = conewire::Client::Connect(options);
  const auto result = client.ok() ? client->Solve(request) : client.status();
  if (!result.ok()) {
    std::cerr << result.status() << "\n";
    return 1;
  }
  // And again, as a detached job.
  const conewire::JobClient jobs(*client);
  const auto job = jobs.Submit({request});
  if (!job.ok() || !jobs.Wait(job->id()).ok()) return 1;
  std::cout << "x = " << result->x(0) << "\n";
}
