import conewire.v1.Iteration;
import conewire.v1.Matrix;
import conewire.v1.Problem;
import conewire.v1.Result;
import conewire.v1.SolveEvent;
import conewire.v1.SolveRequest;
import conewire.v1.SolverGrpc;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import java.util.List;
import java.util.Locale;

/**
 * Projects (1, 2) on a half-plane, where x0 + x1 is at most 2.
 *
 * <p>Usage: mvn -q compile exec:java -Dexec.args=HOST:PORT
 */
public final class Solve {
  public static void main(String[] args) {
    Problem.Builder problem =
        Problem.newBuilder()
            .setP(dense(2, 2, 1.0, 0.0, 0.0, 1.0))
            .addAllQ(List.of(-1.0, -2.0))
            .setG(dense(1, 2, 1.0, 1.0))
            .addH(2.0);
    ManagedChannel channel =
        Grpc.newChannelBuilder(args[0], InsecureChannelCredentials.create()).build();
    try {
      SolverGrpc.newBlockingStub(channel)
          .solveStream(SolveRequest.newBuilder().setProblem(problem).build())
          .forEachRemaining(Solve::print);
    } finally {
      channel.shutdownNow();
    }
  }

  private static Matrix dense(int rows, int cols, Double... values) {
    Matrix.Dense.Builder storage = Matrix.Dense.newBuilder().addAllValues(List.of(values));
    return Matrix.newBuilder().setRows(rows).setCols(cols).setDense(storage).build();
  }

  private static void print(SolveEvent event) {
    if (event.hasIteration()) {
      Iteration step = event.getIteration();
      System.out.printf(Locale.ROOT, "iteration %d, gap %.1e%n", step.getNumber(), step.getGap());
    } else if (event.hasResult()) {
      Result result = event.getResult();
      result.getWarningsList().forEach(warning -> System.err.println("warning: " + warning));
      System.out.printf(
          Locale.ROOT, "%s x = %.3f %.3f%n", result.getStatus(), result.getX(0), result.getX(1));
    }
  }
}
