// Starts worker.mjs again and again, and stops each with SIGTERM amid its jobs. Every job that began must end, and
// the database must hold the row and the message of exactly those that were reported as done.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { createServerDatabase, queryServer } from '../../test/database.ts';

const WORKERS = 10;
const TIME_LIMIT_MS = 60_000;

/** Gives what to print, and adds what went wrong to `faults`. */
export async function soakJobs(serverUrl, faults) {
  await using database = await createServerDatabase(serverUrl);
  const jobs = { begun: new Set(), done: new Set(), undone: new Set() };
  const running = () => jobs.begun.size - jobs.done.size - jobs.undone.size;
  let runningAtSignals = 0;

  for (let number = 0; number < WORKERS && faults.length === 0; number++) {
    const child = spawn(process.execPath, [join(import.meta.dirname, 'worker.mjs'), String(number)], {
      env: database.env,
      timeout: TIME_LIMIT_MS,
      killSignal: 'SIGKILL',
    });
    const exited = once(child, 'close');
    let errors = '';
    child.stderr.on('data', (text) => (errors += text));
    // The first is stopped at its first job, before it has made its outbox.
    let untilSignal = 1 + number * 50;
    for await (const line of createInterface(child.stdout)) {
      const [outcome, id] = line.split(' ');
      jobs[outcome]?.add(id);
      if (outcome !== 'begun' || --untilSignal !== 0) continue;
      runningAtSignals += running();
      child.kill('SIGTERM');
    }
    const [code, signal] = await exited;
    if (code !== 0 || errors) faults.push(`Worker ${number + 1} exited with ${code ?? signal}:\n${errors}`);
  }

  for (const id of jobs.begun.difference(jobs.done.union(jobs.undone))) faults.push(`Job ${id} was cut off.`);
  for (const table of ['job', 'message']) {
    const rows = await queryServer(database.env.DATABASE_URL, `select id from ${table}`);
    const stored = new Set(rows.map(({ id }) => id));
    for (const id of jobs.done.difference(stored)) faults.push(`Done but not stored: ${table} ${id}`);
    for (const id of stored.difference(jobs.done)) faults.push(`Stored but not done: ${table} ${id}`);
  }
  return `${jobs.done.size} done and ${jobs.undone.size} rolled back, ${runningAtSignals} running at ${WORKERS} SIGTERMs`;
}
