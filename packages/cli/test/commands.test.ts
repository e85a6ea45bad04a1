import { expect } from 'chai';
import { BIN, useSandbox } from './support/sandbox.js';

const APPLICATION = `
import { inject, injectable } from 'inversify';
import type { Application, Command, CommandInput, CommandIO } from '@purvey/application';
import { call } from '@purvey/service-manager';

let started = false;

@injectable()
class Greet implements Command {
  description = 'Greet some people';
  arguments = '<first> [others...]';
  options = [{ flags: '-l, --loud', description: 'Shout' }, { flags: '--version <n>', description: 'Which wording' }];
  constructor(@inject('greeting') private greeting: string) {}
  run(input: CommandInput, io: CommandIO) {
    io.progress('working');
    io.print(JSON.stringify({ greeting: this.greeting, ...input, json: io.json, started }));
  }
}
const command = (run: Command['run'], more = {}) => () => ({ description: 'Do a thing', run, ...more });

export default {
  modules: [{
    name: 'tools',
    onBootstrap() { started = true; },
    onShutdown() { console.log('shut down'); },
    onReady() { throw new Error('A command must not serve.'); },
  }],
  config: {
    serviceManager: {
      factories: { greeting: async () => 'Hello', unit: () => ({}), late: () => { if (!started) throw new Error('too early'); return 7; } },
      scoped: ['unit'],
    },
    commands: {
      invokables: { greet: Greet },
      factories: {
        'cache size': command((_, io) => io.print(\`started: \${started}\`), { boot: false, description: 'Tell the size' }),
        'cache wipe': command(async (_, io) => ((await io.confirm('Wipe it?')) ? io.print('wiped') : 3)),
        scope: call((app: Application) => command((_, io) => io.print(typeof app.services.get('unit')))(), ['application']),
        late: call((late: number) => command(() => late)(), ['late']),
        fail: command(() => { throw new Error('no route to redis://:hunter2@cache.example'); }),
        stall: command(() => new Promise(() => {}), { boot: false }),
        wait: command((_, io) => new Promise(() => { setInterval(() => {}, 1000); io.print('waiting'); })),
        hollow: () => ({}),
      },
    },
  },
};`;

describe("a module's commands", () => {
  const sandbox = useSandbox({
    'purvey.config.ts': APPLICATION,
    'clash.mjs': `export default { config: { commands: { services: { check: { run() {} } } } } };`,
  });

  it('are injected, given their arguments and run in a started application, which is then closed', async () => {
    const { code, stdout, stderr } = await sandbox().purvey(
      'greet',
      'Ada',
      'Bob',
      '-l',
      'Cy',
      '--version',
      '2',
    );
    expect({ code, stderr }).to.deep.equal({ code: 0, stderr: 'working\nshut down\n' });
    expect(JSON.parse(stdout)).to.deep.equal({
      greeting: 'Hello',
      args: ['Ada', 'Bob', 'Cy'],
      options: { loud: true, version: '2' },
      json: false,
      started: true,
    });
  });

  it('learn of --json wherever it stands', async () => {
    expect(JSON.parse((await sandbox().purvey('--json', 'greet', 'Ada')).stdout).json).to.equal(true);
  });

  it('run in a scope', async () => {
    expect(await sandbox().purvey('scope')).to.include({ code: 0, stdout: 'object\n' });
  });

  it('can be subcommands, and can do without a start', async () => {
    expect(await sandbox().purvey('cache', 'size')).to.include({ code: 0, stdout: 'started: false\n' });
  });

  it('may inject what exists only after the start, and give the exit code', async () => {
    expect(await sandbox().purvey('late')).to.include({ code: 7 });
  });

  it('appear in the help, which starts nothing', async () => {
    const { code, stdout, stderr } = await sandbox().purvey('--help');
    expect({ code, stderr }).to.deep.equal({ code: 0, stderr: '' });
    expect(stdout)
      .to.match(/greet .* Greet some people/)
      .and.match(/cache .* size, wipe/)
      .and.match(/^ {2}late /m);
    expect((await sandbox().purvey('cache', '--help')).stdout).to.match(/size .* Tell the size/);
    expect((await sandbox().purvey('help', 'greet')).stdout).to.match(/--loud +Shout/);
  });

  it('are not run on a wrong command line', async () => {
    const missing = await sandbox().purvey('greet');
    expect(missing).to.include({ code: 2, stdout: '' });
    expect(missing.stderr).to.include("missing required argument 'first'");
    const misspelt = await sandbox().purvey('gret');
    expect(misspelt.code).to.equal(2);
    expect(misspelt.stderr).to.include('Did you mean greet?');
  });

  it('get a yes only from a terminal', async () => {
    const piped = await sandbox().node([BIN, 'cache', 'wipe'], { input: 'y\n' });
    expect(piped).to.include({ code: 3, stdout: '' });
    expect(piped.stderr).to.include('no terminal');
    expect(await sandbox().onTerminal(['cache', 'wipe'], 'y\n')).to.include({ code: 0, stdout: 'wiped\n' });
    expect(await sandbox().onTerminal(['cache', 'wipe'], '\n')).to.include({ code: 3 });
    expect(await sandbox().onTerminal(['cache', 'wipe'], '')).to.include({ code: 3 });
  });

  it('fail with their message and line, but no password', async () => {
    const { code, stderr } = await sandbox().purvey('fail');
    const line = APPLICATION.split('\n').findIndex((text) => text.includes('no route')) + 1;
    expect(code).to.equal(1);
    expect(stderr)
      .to.include('no route to')
      .and.include(`purvey.config.ts:${line}:`)
      .and.include('shut down')
      .and.not.include('hunter2');
  });

  it('do not pass for finished when they stall', async () => {
    const { code, stderr } = await sandbox().purvey('stall');
    expect(code).to.equal(1);
    expect(stderr).to.include('did not finish');
  });

  it('close the application when interrupted', async () => {
    const { child, printed, done } = sandbox().start([BIN, 'wait']);
    await printed(/waiting/);
    child.kill('SIGINT');
    const { code, stdout } = await done;
    expect({ code, stdout }).to.deep.equal({ code: 130, stdout: 'waiting\nshut down\n' });
  });

  it('must have a run method, and a name of their own', async () => {
    expect(await sandbox().purvey('hollow')).to.include({
      code: 2,
      stderr: 'The command "hollow" has no run() method.\n',
    });
    expect((await sandbox().purvey('--app', 'clash.mjs', '--help')).stderr).to.include(
      'hidden by the built-in "check"',
    );
  });
});
