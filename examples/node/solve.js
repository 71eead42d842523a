// Projects (1, 2) on the half-plane x0 + x1 <= 2. Usage: npm install && node solve.js HOST:PORT
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const proto = fileURLToPath(new URL("../../proto/conewire/v1/solver.proto", import.meta.url));
const definition = loadSync(proto, { enums: String, defaults: true });
const { Solver } = grpc.loadPackageDefinition(definition).conewire.v1;
const client = new Solver(process.argv[2], grpc.credentials.createInsecure());

const dense = (rows) => ({ rows: rows.length, cols: rows[0].length, dense: { values: rows.flat() } });
const problem = { p: dense([[1, 0], [0, 1]]), q: [-1, -2], g: dense([[1, 1]]), h: [2] };

for await (const { iteration, result } of client.solveStream({ problem })) {
  if (iteration) console.log(`iteration ${iteration.number}, gap ${iteration.gap.toExponential(1)}`);
  for (const warning of result?.warnings ?? []) console.warn("warning:", warning);
  if (result) console.log(result.status, "x =", ...result.x.map((value) => value.toFixed(3)));
}
client.close();
