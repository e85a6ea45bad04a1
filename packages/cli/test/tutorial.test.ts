import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { createTestDatabase } from '../../../test/database.js';
import { compilerErrors, errorsOf7 } from './support/compilers.js';
import { BIN, ROOT, TSX, useSandbox } from './support/sandbox.js';

const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
const files = Object.fromEntries(
  [...page.matchAll(/^```\w+ file=(\S+).*\n([^]*?)^```$/gm)].map(([, path, text]) => [path!, text!]),
);
const [firstRequest, ...laterRequests] = page.match(/^curl .*$/gm)!;

async function curl(line: string, origin: string): Promise<{ status: number; text: string }> {
  const body = /--json '(.*?)'/.exec(line)?.[1];
  const method = body ? 'POST' : (/-X (\w+)/.exec(line)?.[1] ?? 'GET');
  const headers = body ? { 'content-type': 'application/json' } : undefined;
  const response = await fetch(origin + /localhost:3000([^\s']+)/.exec(line)![1], { method, body, headers });
  return { status: response.status, text: await response.text() };
}

describe('the tutorial', () => {
  const sandbox = useSandbox();
  const read = (path: string) => readFileSync(sandbox().path(path), 'utf8');
  let database: Awaited<ReturnType<typeof createTestDatabase>>;
  let env: Record<string, string | undefined>;
  before(async () => {
    database = await createTestDatabase();
    env = { DATA_DIR: database.env.DATA_DIR, DATABASE_URL: database.env.DATABASE_URL, PORT: '0' };
  });
  after(() => database.drop());
  const db = (...args: string[]) => sandbox().node([BIN, 'db', ...args], { env });
  const ORIGIN = /http:\/\/127\.0\.0\.1:\d+(?=\/docs)/;

  it('names each file in the text above it, since a rendered page hides what follows a fence', () => {
    for (const path of Object.keys(files)) {
      const above = page
        .slice(0, page.indexOf(` file=${path}`))
        .split('\n\n')
        .at(-2);
      expect(above).to.include(`\`${path}\``);
    }
  });

  it('begins with a starter that is as the page says, with current types', async () => {
    expect(await sandbox().purvey('init', '--api', '.')).to.include({ code: 0, stderr: '' });
    expect(read('config/global.yaml')).to.include(/^```yaml\n([^]*?)```/m.exec(page)![1]);
    expect(await sandbox().purvey('types', '--check')).to.include({ code: 0 });
  });

  it('stores a row under the dev script, which restarts on each change and keeps the row', async () => {
    const [, ...args] = JSON.parse(read('package.json')).scripts.dev.split(' ');
    const server = sandbox().start([TSX, ...args], { env });
    /** Saves a file as many editors do, by renaming another, and gives the address of the next start. */
    async function save(path: string, text: string, starts: number) {
      const restarted = server.printed(new RegExp(`(?<=([^]*?Open ){${starts}})${ORIGIN.source}`));
      sandbox().write({ draft: text });
      renameSync(sandbox().path('draft'), sandbox().path(path));
      return restarted;
    }
    try {
      const origin = await server.printed(ORIGIN);
      expect(await curl(firstRequest, origin)).to.include({ status: 201 });
      expect(await (await fetch(`${origin}/docs`)).text()).to.include('swagger-ui');

      const yaml = read('config/global.yaml');
      const second = await save('config/global.yaml', yaml.replace('[id, title, done]', '[title]'), 2);
      expect(await (await fetch(`${second}/tasks/1`)).json()).to.deep.equal({ title: 'Water the plants' });
      const third = await save('config/global.yaml', yaml, 3);
      expect(await (await fetch(`${third}/tasks/1`)).json()).to.include({ id: 1 });
    } finally {
      server.child.kill('SIGINT');
      await server.done;
    }
  });

  it('passes the checks once its files are written, and opens no database for them', async () => {
    sandbox().write(files);
    expect(await db('migration-create', 'due')).to.include({ code: 0 });
    expect(await sandbox().purvey('types')).to.include({ code: 0 });
    expect(await sandbox().purvey('check')).to.include({ code: 0, stdout: 'No problems.\n' });
    expect(await compilerErrors(sandbox())).to.deep.equal(['', '']);
    expect(existsSync(sandbox().path('.data'))).to.equal(false);
  });

  async function withMistake<T>(path: string, right: string, wrong: string, work: () => Promise<T>) {
    sandbox().write({ [path]: files[path]!.replace(right, wrong) });
    return work().finally(() => sandbox().write({ [path]: files[path]! }));
  }

  it('shows what the check really says of a misspelt name', async () => {
    const { code, stdout } = await withMistake('src/tasks/module.ts', "['clock',", "['clok',", () =>
      sandbox().purvey('check'),
    );
    expect(code).to.equal(1);
    expect(page).to.include(`\`\`\`text\n${stdout}\`\`\``);
  });

  it('shows what the compiler really says of a setting of the wrong type', async () => {
    await withMistake('config/due.global.yaml', '20', 'twenty', () => sandbox().purvey('types'));
    const errors = await errorsOf7(sandbox());
    expect(page).to.include(`\`\`\`text\n${errors.replace(/^.*?TS2344: /, '')}\`\`\``);
  });

  it("passes its own test and the starter's", async () => {
    const { code, stdout } = await sandbox().node([TSX, '--test', 'test/**/*.test.ts']);
    expect(stdout).to.match(/pass 2\b/);
    expect(code).to.equal(0);
  });

  it('answers the requests that it shows, and stops on a signal', async () => {
    const server = sandbox().start(['--import', 'tsx', 'src/main.ts'], { env });
    try {
      const origin = await server.printed(ORIGIN);
      const statuses = [];
      for (const line of laterRequests) {
        const { status, text } = await curl(line, origin);
        statuses.push(status);
        if (status < 400) expect(text).to.include('Pay the rent');
      }
      expect(statuses).to.deep.equal([201, 200, 200, 422, 404]);
    } finally {
      server.child.kill('SIGINT');
      await server.done;
    }
    expect((await server.done).code).to.equal(0);
  });

  it("runs the ORM module's commands, and does not empty the tables unasked", async () => {
    expect(await db('dump', 'todo.sql')).to.include({ code: 0 });
    expect(read('todo.sql')).to.include('Pay the rent');

    const refused = await db('import', 'todo.sql');
    expect(refused.code).to.equal(1);
    expect(refused.stderr + refused.stdout).to.include('--force');
    expect(await db('import', 'todo.sql', '--force')).to.include({ code: 0 });
  });
});
