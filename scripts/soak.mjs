// Two garage processes share one fresh PostgreSQL database under a fixed number of mixed requests, and one of
// them gets SIGTERM midway. Each client owns its rows and remembers what it was told, so any other answer, and
// any other row in the database at the end, is a lost write or a leak from another request.
// Beside them, processes run background jobs and are stopped in the same way.
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { startGarage } from '../examples/garage/test/process.ts';
import { createServerDatabase, queryServer, serverUrl } from '../test/database.ts';
import { soakJobs } from './soak/jobs.mjs';

const CLIENTS = 64;
const TIME_LIMIT_MS = 20 * 60_000;
const requests = Number(
  parseArgs({ options: { requests: { type: 'string', default: '20000' } } }).values.requests,
);

if (!serverUrl || !Number.isInteger(requests) || requests < 1000 || requests > 1_000_000) {
  console.error('Usage: TEST_DATABASE_URL=postgres://... npm run soak [-- --requests 1000..1000000]');
  process.exit(2);
}

const faults = [];
const latencies = [];
const counts = { sent: 0, writes: 0, turnedAway: 0, inFlightAtSignal: 0 };
const garages = [];
const deadline = Date.now() + TIME_LIMIT_MS;
let stopping;
let stopped = false;
let inFlightAtSecond = 0;

function check(what, actual, expected) {
  if (isDeepStrictEqual(actual, expected)) return;
  throw new Error(`${what}: expected ${JSON.stringify(expected)}, got ${JSON.stringify(actual)}`);
}

/** Takes turns between the processes, like a load balancer that only learns of the stop when it is over. */
async function send(method, path, body, status) {
  const number = ++counts.sent;
  if (number === Math.floor(requests / 2)) {
    counts.inFlightAtSignal = inFlightAtSecond;
    stopping = garages[1].stop('SIGTERM').finally(() => (stopped = true));
  }
  const start = performance.now();
  let answer;
  if (number % 2 === 1 && !stopped) {
    inFlightAtSecond++;
    answer = await garages[1].call(method, path, body).catch((error) => {
      if (!stopping) throw error;
    });
    inFlightAtSecond--;
    if (stopping && (answer === undefined || answer.status === 503)) {
      // A closing server must finish a request or never begin it. If it was begun, the repeat shows as a fault.
      counts.turnedAway++;
      answer = undefined;
    }
  }
  answer ??= await garages[0].call(method, path, body);
  latencies.push(performance.now() - start);
  check(`${method} ${path} (${JSON.stringify(answer.body)})`, answer.status, status);
  if (method !== 'GET' && status < 300) counts.writes++;
  return answer.body;
}

class Client {
  cars = new Map();
  /** Rows not read back since their last write. Writing over one would hide the loss of that write. */
  unread = new Set();
  serial = 0;

  constructor(number) {
    this.number = number;
    this.seed = number + 1;
  }

  /** A seeded generator, so that each client makes the same choices in every run. */
  pick(items) {
    this.seed = (this.seed * 48271) % 2147483647;
    return items[this.seed % items.length];
  }

  name() {
    return `soak ${this.number}.${++this.serial}`;
  }

  checkCar(actual, { id, model, year, categories }) {
    const seen = { ...actual, categories: actual.categories.map((category) => category.id) };
    check(`car ${id}`, seen, { id, model, year, categories, company: this.company });
  }

  async run() {
    const name = this.name();
    const { id } = await send('POST', '/api/companies', { name }, 201);
    this.company = { id, name, country: null };
    const steps = [
      this.add,
      this.add,
      this.change,
      this.change,
      this.rename,
      this.remove,
      this.refused,
      this.show,
      this.show,
      this.list,
    ];
    while (counts.sent < requests && faults.length === 0) {
      if (Date.now() > deadline) throw new Error('The time limit was reached.');
      const car = this.pick([...this.cars.values()]);
      await (car ? this.pick(steps) : this.add).call(this, car);
    }
  }

  fields() {
    return {
      model: this.name(),
      year: 1900 + (this.serial % 200),
      categories: this.pick([[], [1], [2, 5], [3, 4, 7]]),
    };
  }

  async add() {
    const fields = this.fields();
    const answer = await send('POST', '/api/cars', { ...fields, company: this.company.id }, 201);
    this.cars.set(answer.id, { id: answer.id, ...fields });
    this.checkCar(answer, this.cars.get(answer.id));
    this.unread.add(this.cars.get(answer.id));
  }

  async change(car) {
    if (this.unread.has(car)) return this.show(car);
    this.unread.add(car);
    const fields = this.fields();
    this.checkCar(await send('PATCH', `/api/cars/${car.id}`, fields, 200), Object.assign(car, fields));
  }

  async rename(car) {
    if (this.unread.has(this.company)) return this.show(car);
    this.unread.add(this.company);
    const name = this.name();
    const answer = await send('PATCH', `/api/companies/${this.company.id}`, { name }, 200);
    check('company', answer, Object.assign(this.company, { name }));
  }

  async remove(car) {
    if (this.unread.has(car)) return this.show(car);
    await send('DELETE', `/api/cars/${car.id}`, undefined, 204);
    this.cars.delete(car.id);
  }

  /** The valid half of a refused change must not be saved by another request's flush. */
  async refused(car) {
    this.unread.add(car);
    const { errors } = await send(
      'PATCH',
      `/api/cars/${car.id}`,
      { model: this.name(), categories: [999] },
      422,
    );
    check('errors', Object.keys(errors), ['categories']);
  }

  async show(car) {
    this.checkCar(await send('GET', `/api/cars/${car.id}`, undefined, 200), car);
    this.unread.delete(car);
    this.unread.delete(this.company);
  }

  async list() {
    const query = new URLSearchParams({ filter: `company = ${this.company.id}`, sort: '-id', pageSize: 10 });
    const { items, total } = await send('GET', `/api/cars?${query}`, undefined, 200);
    const newest = [...this.cars.values()].reverse().slice(0, 10);
    check('list', [total, items.length], [this.cars.size, newest.length]);
    items.forEach((item, index) => this.checkCar(item, newest[index]));
  }
}

/** Reads the database itself, so that nothing the garage may have cached can hide a loss. */
async function audit(url, clients) {
  const rows = await queryServer(
    url,
    `select concat_ws('|', 'company', id, name) as row from company where name like 'soak %' union all
     select concat_ws('|', 'car', id, model, year, company_id, category_ids) from car where model like 'soak %'`,
  );
  const stored = new Set(rows.map(({ row }) => row));
  const acknowledged = new Set(
    clients.flatMap(({ company, cars }) => [
      ['company', company?.id, company?.name].join('|'),
      ...[...cars.values()].map((car) =>
        ['car', car.id, car.model, car.year, company.id, car.categories].join('|'),
      ),
    ]),
  );
  for (const row of acknowledged.difference(stored)) faults.push(`Acknowledged but not stored: ${row}`);
  for (const row of stored.difference(acknowledged)) faults.push(`Stored but not acknowledged: ${row}`);
  return stored.size;
}

const database = await createServerDatabase(serverUrl);
try {
  const starts = await Promise.allSettled(
    [0, 1].map(async (index) => (garages[index] = await startGarage(database.env))),
  );
  for (const { status, reason } of starts) if (status === 'rejected') throw reason;

  console.log(`Sending ${requests} requests, ${CLIENTS} at a time, to two processes.`);
  const clients = Array.from({ length: CLIENTS }, (_, number) => new Client(number));
  const jobs = soakJobs(serverUrl, faults).catch((error) => void faults.push(error.message));
  const start = performance.now();
  await Promise.all(clients.map((client) => client.run().catch((error) => faults.push(error.message))));
  const seconds = (performance.now() - start) / 1000;

  const exitCodes = [await garages[0].stop('SIGTERM'), await (stopping ?? garages[1].stop('SIGTERM'))];
  exitCodes.forEach((code, index) => {
    if (code !== 0) faults.push(`Process ${index + 1} exited with ${code}:\n${garages[index].output()}`);
  });
  const rows = await audit(database.env.DATABASE_URL, clients);

  latencies.sort((a, b) => a - b);
  const percentile = (share) => latencies[Math.floor(latencies.length * share)]?.toFixed(0);
  console.log(
    `Requests:  ${latencies.length} in ${seconds.toFixed(1)} s (${(latencies.length / seconds).toFixed(0)} a second)`,
  );
  console.log(`Latency:   median ${percentile(0.5)} ms, 99th percentile ${percentile(0.99)} ms`);
  console.log(
    `SIGTERM:   ${counts.inFlightAtSignal} requests in flight, ${counts.turnedAway} turned away and sent to the other process`,
  );
  console.log(`Writes:    ${counts.writes} acknowledged, ${rows} rows compared with the database`);
  console.log(`Jobs:      ${await jobs}`);
  console.log(`Faults:    ${faults.length}`);
  for (const fault of faults.slice(0, 20)) console.error(fault);
  process.exitCode = faults.length === 0 ? 0 : 1;
} finally {
  await Promise.all(garages.map((garage) => garage.stop('SIGKILL')));
  await database.drop();
}
