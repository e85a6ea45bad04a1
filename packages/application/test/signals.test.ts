import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';
import { APPLICATION_URL, sandbox } from './support.js';

const PRELUDE = `
import { once } from 'node:events';
import { createServer } from 'node:net';
import { bootstrap } from '${APPLICATION_URL}';
const say = (line) => console.log(line);
const signal = () => Promise.race([once(process, 'SIGTERM'), new Promise((done) => setTimeout(done, 100_000))]);
const server = { name: 'server', config: { serviceManager: {
  factories: { server: () => createServer().listen(0, '127.0.0.1') },
  disposers: { server: (each) => (each.close(), say('closed')) },
  eager: ['server'],
} } };`;

describe('an application as a process', () => {
  const { folder } = sandbox();
  let child: ChildProcess;
  afterEach(() => void child.kill('SIGKILL'));

  /** Runs the program on plain Node, sending a signal for each line of output that `cues` names. */
  async function run(program: string, cues: Record<string, NodeJS.Signals> = {}, env = {}): Promise<string> {
    const cwd = folder({ 'main.js': PRELUDE + program });
    child = spawn(process.execPath, ['--no-warnings', '--disallow-code-generation-from-strings', 'main.js'], {
      cwd,
      env,
    });
    const lines: string[] = [];
    let errors = '';
    child.stderr?.on('data', (data) => (errors += data));
    child.stdout?.on('data', (data) => {
      for (const line of String(data).trim().split('\n')) {
        lines.push(line);
        if (cues[line]) child.kill(cues[line]);
      }
    });
    const [code] = await once(child, 'close');
    return [...lines, `exit ${code}`, ...(errors ? ['with errors'] : [])].join(', ');
  }

  it('exits by itself after a failed boot', async () => {
    const program = `await bootstrap({ handleSignals: true, modules: [server, { name: 'a', onBootstrap() { throw new Error('no'); } }] })
      .catch((error) => say(error.message));`;
    expect(await run(program)).to.equal('closed, no, exit 0');
  });

  it('closes every application on a signal before it exits', async () => {
    const program = `
      setInterval(() => {}, 1000);
      await bootstrap({ handleSignals: true, modules: [server] });
      await bootstrap({ handleSignals: true, modules: [{ name: 'slow', onShutdown: () => new Promise((done) => setTimeout(done, 200)).then(() => say('slow')) }] });
      say('up');`;
    const lines = (await run(program, { up: 'SIGINT' })).split(', ');
    expect(lines).to.have.members(['up', 'closed', 'slow', 'exit 0']);
  });

  for (const [hook, expected] of Object.entries({
    onBootstrap: 'busy, settled, shutdown a, closed, exit 0',
    init: 'busy, settled, exit 0',
  })) {
    it(`lets ${hook} settle after a signal, then stops once`, async () => {
      const program = `await bootstrap({ handleSignals: true, modules: [server,
        { name: 'a', async ${hook}() { const got = signal(); say('busy'); await got; say('settled'); }, onShutdown: () => say('shutdown a') },
        { name: 'b', onBootstrap: () => say('boot b'), onShutdown: () => say('shutdown b') }] });
        say('up');`;
      expect(await run(program, { busy: 'SIGTERM' })).to.equal(expected);
    });
  }

  const hanging = (
    timeout: number,
  ): string => `await bootstrap({ handleSignals: true, shutdownTimeout: ${timeout},
    modules: [server, { name: 'a', onShutdown: () => new Promise(() => say('hanging')) }] }); say('up');`;

  it('exits at once on a second signal', async () => {
    expect(await run(hanging(100_000), { up: 'SIGTERM', hanging: 'SIGTERM' })).to.equal(
      'up, hanging, exit 143',
    );
  });

  it('exits with 1 when closing times out', async () => {
    expect(await run(hanging(50), { up: 'SIGTERM' })).to.equal('up, hanging, closed, exit 1, with errors');
  });

  it("does not take npm's echo of Ctrl-C for a second signal", async () => {
    const program = `await bootstrap({ handleSignals: true, modules: [server, { name: 'a', onShutdown: () => process.emit('SIGINT', 'SIGINT') }] }); say('up');`;
    expect(await run(program, { up: 'SIGINT' }, { npm_lifecycle_event: 'start' })).to.equal(
      'up, closed, exit 0',
    );
  });
});
