// Runs the benchmark. Progress goes to stderr and the Markdown report to stdout. See docs/performance.md.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { report } from './report.mjs';
import { LIBRARIES, ROWS } from './rows.mjs';

const rowIds = ROWS.map((row) => row.id);
const USAGE = `Usage: npm run bench -- [--row IDS] [--library IDS] [--rounds N] [--smoke]

  --row       some of: ${rowIds.join(', ')}
  --library   some of: ${Object.keys(LIBRARIES).join(', ')}
  --rounds    processes per figure (default 5, fewer for the slow rows)
  --smoke     one short round, to check the results and not the speed

Separate ids with commas. The rows that query need a PostgreSQL server in TEST_DATABASE_URL.`;

function readArguments() {
  const list = { type: 'string', multiple: true };
  const flag = { type: 'boolean' };
  const { values } = parseArgs({
    options: { row: list, library: list, rounds: { type: 'string' }, smoke: flag, help: flag },
  });
  function choose(option, known) {
    const chosen = values[option]?.flatMap((value) => value.split(',')) ?? known;
    const unknown = chosen.find((id) => !known.includes(id));
    if (unknown !== undefined) throw new Error(`Unknown ${option} "${unknown}".`);
    return chosen;
  }
  if (values.rounds !== undefined && !/^[1-9]\d?$/.test(values.rounds)) {
    throw new Error('--rounds takes a number from 1 to 99.');
  }
  return {
    ...values,
    rounds: values.smoke ? 1 : values.rounds && Number(values.rounds),
    rows: choose('row', rowIds),
    libraries: choose('library', Object.keys(LIBRARIES)),
  };
}

function measure(row, library, { smoke }) {
  const worker = join(import.meta.dirname, 'worker.mjs');
  const env = { ...process.env, NODE_ENV: 'production' };
  const { status, stdout } = spawnSync(
    process.execPath,
    ['--expose-gc', worker, row.id, library, smoke ? 'smoke' : 'full'],
    { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'], timeout: 180_000 },
  );
  return status === 0 ? JSON.parse(stdout.trimEnd().split('\n').at(-1)) : undefined;
}

/** Library → its figure in each round. A library that fails its checks gets no figure and fails the run. */
function measureRow(row, settings) {
  const samples = {};
  if (row.needs && !process.env[row.needs]) {
    console.error(`${row.id}: skipped, since ${row.needs} is not set`);
    return samples;
  }
  const chosen = row.libraries.filter((library) => settings.libraries.includes(library));
  const order = row.paired ? chosen.slice(0, 1) : chosen;
  const failed = new Set();
  const rounds = settings.rounds ?? row.rounds ?? 5;
  for (let round = 0; round < rounds; round++) {
    console.error(`${row.id}: round ${round + 1} of ${rounds}`);
    // Each round starts with another library, so that a drift in the machine's speed favours none.
    for (const library of order.map((_, index) => order[(index + round) % order.length])) {
      const figures = failed.has(library) ? {} : measure(row, library, settings);
      if (!figures) failed.add(library);
      for (const [column, figure] of Object.entries(figures ?? {})) (samples[column] ??= []).push(figure);
    }
  }
  for (const library of failed) {
    console.error(`${row.id}: ${library} FAILED`);
    delete samples[library];
    process.exitCode = 1;
  }
  return samples;
}

let settings;
try {
  settings = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}

if (settings.help) {
  console.log(USAGE);
} else {
  const rows = ROWS.filter((row) => settings.rows.includes(row.id));
  const samples = Object.fromEntries(rows.map((row) => [row.id, measureRow(row, settings)]));
  console.log(`\n${report(rows, samples, settings)}`);
}
