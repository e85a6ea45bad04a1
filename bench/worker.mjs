// Measures one row for one library and prints `{ library: figure }`. Run it directly to profile:
//   node --expose-gc --cpu-prof bench/worker.mjs scope purvey
import { ROWS } from './rows.mjs';

const [id, library, mode] = process.argv.slice(2);
const row = ROWS.find((row) => row.id === id);
const [file, name, options] = row.workload;
const workload = await import(`./workloads/${file}.mjs`);
const result = await workload[name](library, { smoke: mode === 'smoke' }, options);
console.log(JSON.stringify(row.paired ? result : { [library]: result }));
