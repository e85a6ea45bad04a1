/** Library id → column heading. */
export const LIBRARIES = {
  purvey: 'Purvey',
  inversify: 'Inversify',
  'inversify-jit': 'Inversify, `jitless: false`',
  awilix: 'Awilix',
  tsyringe: 'tsyringe',
  'typed-inject': 'typed-inject',
  nestjs: 'NestJS',
  'by-hand': 'By hand',
  baseline: 'Baseline',
};

const ALL = Object.keys(LIBRARIES).filter((library) => library !== 'baseline');
const PEERS = ALL.filter((library) => library !== 'purvey' && library !== 'by-hand');

// A target takes its row's medians and those of all rows. It gives nothing if a figure was not measured.
const ratio = (goal, isMet, divisor) => ({
  goal,
  judge(row, rows) {
    const value = row.purvey / divisor(row, rows);
    if (!Number.isNaN(value)) return { measured: `${value.toFixed(2)} ×`, met: isMet(value) };
  },
});
const atMost = (limit, what, divisor) =>
  ratio(`at most ${limit} × ${what}`, (value) => value <= limit, divisor);
const ofFastestPeer = (limit) =>
  atMost(limit, 'the fastest peer', (row) => Math.min(...PEERS.map((peer) => row[peer])));

const request = (wiring, how, limit) => ({
  id: `request-${wiring}`,
  work: `A request among 300 classes, ${how}`,
  workload: ['application', 'request', { wiring }],
  libraries: ['purvey', 'awilix', 'tsyringe'],
  paired: true,
  rounds: 3,
  targets: [atMost(limit, 'the faster peer', (row) => Math.min(row.awilix, row.tsyringe))],
});

/**
 * `workload` is a file in ./workloads, its export and that function's options. A `paired` row measures all
 * its columns in one process. `rounds` caps the rounds of a slow row.
 */
export const ROWS = [
  request('recipes', 'by recipes', 0.05),
  request('decorated', 'by decorated classes', 0.1),
  request('hooks', 'by recipes with an initializer and delegators', 0.15),
  request('factories', 'by plain factories', 0.15),
  {
    id: 'get',
    work: '`get` of a ready service, 100 names in turn',
    workload: ['container', 'get'],
    libraries: ALL,
    targets: [ofFastestPeer(0.5)],
  },
  {
    id: 'tree',
    work: '10 new objects, by recipes',
    workload: ['container', 'unshared'],
    libraries: ALL,
    targets: [atMost(0.75, 'Inversify with code generation', (row) => row['inversify-jit'])],
  },
  {
    id: 'decorated',
    work: '10 new objects, by decorated classes',
    workload: ['container', 'decorated'],
    libraries: ['purvey', 'inversify', 'inversify-jit'],
    targets: [atMost(1, 'default Inversify', (row) => row.inversify)],
  },
  {
    id: 'scope',
    work: 'Open a scope, make 4 scoped services over 6 shared',
    workload: ['container', 'scope'],
    libraries: ALL,
    targets: [ofFastestPeer(0.25)],
  },
  {
    id: 'scope-close',
    work: 'The same, and dispose of the scope',
    workload: ['container', 'scope', { timeClosing: true }],
    libraries: ALL,
    rounds: 3,
    targets: [],
  },
  {
    id: 'register',
    work: 'Register and create 1,000 services',
    workload: ['container', 'register', { size: 1000 }],
    libraries: ALL,
    targets: [
      atMost(0.2, 'default Inversify', (row) => row.inversify),
      atMost(1.5, 'tsyringe', (row) => row.tsyringe),
    ],
  },
  {
    id: 'register-10k',
    work: 'Register and create 10,000 services',
    workload: ['container', 'register', { size: 10_000 }],
    libraries: ['purvey', 'awilix', 'tsyringe', 'by-hand'],
    targets: [atMost(15, 'the time of 1,000', (_row, rows) => rows.register?.purvey)],
  },
  {
    id: 'find',
    work: '`service.find(criteria)` on PostgreSQL',
    workload: ['find', 'find'],
    libraries: ['purvey', 'by-hand'],
    paired: true,
    needs: 'TEST_DATABASE_URL',
    rounds: 3,
    targets: [atMost(1.05, 'the same `em.find`', (row) => row['by-hand'])],
  },
  ...[20_000, 200_000].map((rows) => ({
    id: `to-many-${rows / 1000}k`,
    work: `The worst of 15 to-many conditions, on ${rows.toLocaleString('en-US')} rows`,
    workload: ['to-many', 'toMany', { rows }],
    libraries: ['purvey', 'by-hand'],
    paired: true,
    needs: 'TEST_DATABASE_URL',
    rounds: 1,
    targets: [atMost(1.5, 'hand-written SQL', (row) => row['by-hand'])],
  })),
  {
    id: 'iterate',
    work: 'Heap growth while iterating over 200,000 rows',
    workload: ['to-many', 'iterate'],
    unit: 'bytes',
    libraries: ['purvey'],
    needs: 'TEST_DATABASE_URL',
    rounds: 1,
    targets: [],
  },
  {
    id: 'http',
    work: 'An HTTP route using a scoped service',
    workload: ['http', 'http'],
    unit: 'requests',
    libraries: ['purvey', 'nestjs', 'by-hand'],
    paired: true,
    rounds: 3,
    targets: [
      ratio(
        'at least 0.9 × hand-wired Fastify',
        (value) => value >= 0.9,
        (row) => row['by-hand'],
      ),
      ratio(
        "ahead of NestJS's request scope",
        (value) => value > 1,
        (row) => row.nestjs,
      ),
    ],
  },
  ...Object.entries({ list: 'A page of 20 from a resource', create: 'A create through a resource' }).map(
    ([action, work]) => ({
      id: `resource-${action}`,
      work,
      workload: ['resource', 'resource', { action }],
      unit: 'requests',
      libraries: ['purvey', 'by-hand'],
      paired: true,
      needs: 'TEST_DATABASE_URL',
      rounds: 3,
      targets: [
        ratio(
          'at least 0.85 × Fastify and MikroORM by hand',
          (value) => value >= 0.85,
          (row) => row['by-hand'],
        ),
      ],
    }),
  ),
  {
    id: 'types',
    work: '`purvey types` for 1,000 services, beside `purvey check`',
    workload: ['types', 'generate'],
    libraries: ['purvey', 'baseline'],
    paired: true,
    rounds: 1,
    targets: [atMost(2, '`purvey check`', (row) => row.baseline)],
  },
  ...[6, 7].map((version) => ({
    id: `tsc-${version}`,
    work: `TypeScript ${version} for 1,000 services, with generated types and without`,
    workload: ['types', 'compile', { version }],
    libraries: ['purvey', 'baseline'],
    paired: true,
    rounds: 1,
    targets: [atMost(1.5, 'the time without', (row) => row.baseline)],
  })),
  {
    id: 'heap',
    work: 'Heap growth from 10,000 to a million scopes',
    workload: ['heap', 'heap'],
    unit: 'bytes',
    libraries: ['purvey'],
    rounds: 1,
    targets: [
      {
        goal: 'within 5 MB',
        judge: ({ purvey }) =>
          purvey === undefined
            ? undefined
            : { measured: `${(purvey / 1e6).toFixed(2)} MB`, met: purvey <= 5e6 },
      },
    ],
  },
];
