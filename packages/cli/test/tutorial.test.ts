import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { createTestDatabase } from '../../../test/database.js';
import { BIN, ROOT, TSC, TSX, useSandbox } from './support/sandbox.js';

const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
const files = Object.fromEntries(
  [...page.matchAll(/^```\w+ file=(\S+).*\n([^]*?)^```$/gm)].map(([, path, text]) => [path!, text!]),
);

describe('the tutorial', () => {
  const sandbox = useSandbox(files);
  let database: Awaited<ReturnType<typeof createTestDatabase>>;
  let env: Record<string, string | undefined>;
  before(async () => {
    sandbox().link('node_modules/purvey', ROOT);
    database = await createTestDatabase();
    env = { DATA_DIR: database.env.DATA_DIR, DATABASE_URL: database.env.DATABASE_URL, PORT: '0' };
  });
  after(() => database.drop());
  const db = (...args: string[]) => sandbox().node([BIN, 'db', ...args], { env });

  it('compiles', async () => {
    expect(await sandbox().node([TSC])).to.include({ code: 0, stdout: '' });
  });

  it('passes the check, which opens no database', async () => {
    expect(await sandbox().purvey('check')).to.include({ code: 0, stdout: 'No problems.\n' });
    expect(existsSync(sandbox().path('.data'))).to.equal(false);
  });

  it('shows what the check really says of a misspelt name', async () => {
    const path = 'src/tasks/module.ts';
    sandbox().write({ [path]: files[path]!.replace("['clock']", "['clok']") });
    const { code, stdout } = await sandbox().purvey('check');
    sandbox().write({ [path]: files[path]! });
    expect(code).to.equal(1);
    expect(page).to.include(`\`\`\`text\n${stdout}\`\`\``);
  });

  it('passes its own test', async () => {
    const { code, stdout } = await sandbox().node([TSX, '--test', 'test/tasks.test.ts']);
    expect(stdout).to.match(/pass 1\b/);
    expect(code).to.equal(0);
  });

  it('answers the requests that it shows, and stops on a signal', async () => {
    const server = sandbox().start(['--import', 'tsx', 'src/main.ts'], { env });
    try {
      const origin = await server.printed(/http:\/\/127\.0\.0\.1:\d+(?=\/tasks)/);
      const statuses = [];
      for (const [line, path] of page.matchAll(/^curl .*?localhost:3000(\S+).*$/gm)) {
        const body = /--json '(.*?)'/.exec(line)?.[1];
        const method = body || line.includes('-X POST') ? 'POST' : 'GET';
        const headers = body ? { 'content-type': 'application/json' } : undefined;
        const response = await fetch(origin + path, { method, body, headers });
        statuses.push(response.status);
        const text = await response.text();
        if (response.ok) expect(text).to.include('Pay the rent');
      }
      expect(statuses).to.deep.equal([201, 200, 422, 404]);
    } finally {
      server.child.kill('SIGINT');
      await server.done;
    }
    expect((await server.done).code).to.equal(0);
  });

  it("runs the ORM module's commands, and does not empty the tables unasked", async () => {
    expect(await db('dump', 'todo.sql')).to.include({ code: 0 });
    expect(readFileSync(sandbox().path('todo.sql'), 'utf8')).to.include('Pay the rent');

    const refused = await db('import', 'todo.sql');
    expect(refused.code).to.equal(1);
    expect(refused.stderr + refused.stdout).to.include('--force');
    expect(await db('import', 'todo.sql', '--force')).to.include({ code: 0 });
  });
});
