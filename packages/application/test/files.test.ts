import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { env } from '@purvey/application';
import { expect } from 'chai';
import { APPLICATION_URL, failure, layers, sandbox, settings } from './support.js';

const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');

describe('config files', () => {
  const { boot, bootFiles, folder } = sandbox();
  const refusal = async (name: string, content: string | Uint8Array): Promise<string> =>
    (await failure(bootFiles({ [`config/${name}`]: content }))).message;

  it('layers modules, global, environment and local files, then the option', async () => {
    const names = [
      'global.yaml',
      'a.global.json',
      'b.global.yml',
      'production.yaml',
      'a.production.yaml',
      'local.yaml',
      'a.local.yaml',
    ];
    const skipped = [
      'development.yaml',
      'other.yaml',
      'local.yaml.dist',
      'local.dist.yaml',
      'local.yaml~',
      'local.yaml.bak',
      '.#a.local.yaml',
      '._a.local.yaml',
      '#local.yaml#',
      '.local.yaml.swp',
      'global.d.ts',
    ];
    const files = Object.fromEntries(
      [...skipped, ...names].map((name) => [`config/${name}`, `{"order":["${name}"]}`]),
    );
    const app = await bootFiles(files, {
      ...layers({ order: ['module'] }),
      config: { order: ['option'] },
      env: { NODE_ENV: 'production' },
    });
    expect(app.config.order).to.eql(['module', ...names, 'option']);
  });

  it('loads scripts by default export, function or named exports', async () => {
    const app = await bootFiles({
      'config/a.global.js': `import { env } from '${APPLICATION_URL}'; export default { a: env('A', { default: 1 }) };`,
      'config/b.global.ts':
        'export default async ({ environment }: { environment: string }) => ({ b: environment });',
      'config/c.global.cjs': 'module.exports = { c: 3 };',
      'config/d.global.mjs': 'export const d = await 4;',
      'config/e.global.js': '',
    });
    expect(settings(app)).to.eql({ a: 1, b: 'development', c: 3, d: 4 });
  });

  const samples = {
    json: '// note\n{\n"mail": { "from": "Zoë", /* why */ "text": "a\\nb", },\n}\n',
    yaml: '# note\nmail:\n  from: Zoë\n  text: |-\n    a\n    b\n',
    toml: '# note\n[mail]\nfrom = "Zoë"\ntext = """a\nb"""\n',
    env: '# note\nexport FROM=Zoë # who\nTEXT="a\nb"\n',
  };
  const savings: Record<string, (text: string) => string | Buffer> = {
    'a byte-order mark': (text) => `\uFEFF${text}`,
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
    'UTF-16LE': (text) => utf16(`\uFEFF${text}`),
    'UTF-16BE': (text) => utf16(`\uFEFF${text}`).swap16(),
    'UTF-16 with no mark': utf16,
  };
  for (const [format, sample] of Object.entries(samples)) {
    it(`reads ${format} however it was saved`, async () => {
      const config = format === 'env' ? { mail: { from: env('FROM'), text: env('TEXT') } } : {};
      for (const [way, save] of Object.entries(savings)) {
        const app = await bootFiles({ [`config/Local.${format.toUpperCase()}`]: save(sample) }, { config });
        expect(settings(app), way).to.eql({ mail: { from: 'Zoë', text: 'a\nb' } });
      }
      for (const empty of ['', ' \n', '\uFEFF', sample.split('\n')[0] as string]) {
        expect(settings(await bootFiles({ [`config/local.${format}`]: empty }))).to.eql({});
      }
    });
  }

  const mistakes: [what: string, file: string, content: string | Buffer, expected: RegExp][] = [
    ['a syntax error', 'local.json', '{\n"a": "hunter2"\n"b": 2}', /:3: .*comma expected/],
    ['a syntax error', 'local.yaml', 'a: 1\nb: 2\nc: hunter2: x\n', /:3: invalid YAML/],
    ['an unknown tag', 'local.yaml', 'a: 1\n\nb: !hunter2\n', /:3: /],
    ['a lost alias', 'local.yaml', 'a: 1\n\nb: *hunter2\n', /:3: .*quote/],
    ['two documents', 'local.yaml', 'a: 1\n\n---\nb: 1', /:3: .*more than one/],
    ['a syntax error', 'local.toml', 'a = "hunter2"\n\nb = \n', /:3: invalid TOML/],
    ['a syntax error', 'local.js', 'export default {\n a: 1,\n b: ,\n};', /:3: /],
    ['a syntax error', 'local.ts', 'export default {\n a: 1,\n b: ,\n};', /:3: /],
    ['a stray line', '.env', 'A=1\n\nhunter2\n', /:3: expected NAME=value/],
    ['an open quote', '.env', 'A=1\n\nB="hunter2\nC=1', /:3: .*unclosed quote/],
    ['a duplicate key', 'local.json', '{"x": {\n"a": 1,\n"a": 2}}', /:3: duplicate key "a"/],
    ['a duplicate key', 'local.yaml', 'x:\n  1: a\n  "1": b', /:3: duplicate key "1"/],
    ['a duplicate key', 'local.toml', 'a = 1\n\na = 2', /:3: .*duplicate key/],
    ['a duplicate key', '.env', 'A="1\n2"\nA=3', /:3: duplicate key "A"/],
    ['Latin-1', 'local.yaml', Buffer.from('a: 1\r\n\r\nb: Zoë', 'latin1'), /:3: .*not valid UTF-8/],
    ['broken UTF-16', 'local.yaml', utf16('\uFEFFa: 1\n\nb: \uD800x'), /:3: .*not valid UTF-16LE/],
    ['UTF-16 added to UTF-8', '.env', Buffer.concat([Buffer.from('A=1\n\n'), utf16('B=2')]), /:3: /],
    ['a no-break space as indentation', 'local.yaml', '\nmail:\n\u00a0\u00a0host: a', /:3: .*no-break space/],
    ['a no-break space after a key', 'local.yaml', '\nmail:\n  host:\u00a0a', /:3: .*no-break space/],
    ['a no-break space', 'local.toml', '\n\na =\u00a01', /:3: .*no-break space/],
    ['curly quotes', 'local.json', '{\n\n“a”: 1}', /:3: .*curly quotes/],
    ['a list', 'local.yaml', '- a', /holds a list/],
    ['another format', 'local.ini', 'a=1', /not supported/],
  ];
  for (const [what, file, content, expected] of mistakes) {
    it(`places ${what} in ${file}, quoting no value`, async () => {
      expect(await refusal(file, content))
        .to.contain(`config/${file}`)
        .and.match(expected)
        .and.not.contain('hunter2');
    });
  }

  it('reports every unreadable file together with missing variables', async () => {
    const files = {
      'config/global.json': '{',
      'config/local.toml': '=',
      'config/local.yaml': 'a: { $env: A }',
    };
    expect((await failure(bootFiles(files))).problems).to.have.length(3);
  });

  it('refuses files beyond its limits', async () => {
    expect(await refusal('local.json', `{"a":"${'x'.repeat(4 << 20)}"}`)).to.contain('4 MiB');
    const deep = '['.repeat(200_000);
    for (const [file, content] of Object.entries({
      'local.json': deep,
      'local.yaml': deep,
      'local.toml': `a = ${deep}`,
      'global.toml': `${'a.'.repeat(5000)}a = 1`,
    })) {
      expect(await refusal(file, content), file)
        .to.contain(file)
        .and.match(/nest/);
    }
    const bomb = Array.from({ length: 12 }, (_, n) => `k${n + 1}: &k${n + 1} [${`*k${n},`.repeat(9)}]`).join(
      '\n',
    );
    expect(await refusal('local.yaml', `k0: &k0 x\n${bomb}`)).to.contain('aliases expand');
    expect(await refusal('local.yaml', 'a: &a [*a]')).to.contain('its own anchor');
  });

  it('accepts heavy but honest use of YAML aliases and nesting', async () => {
    const uses = Array.from({ length: 500 }, (_, n) => `k${n}: { <<: *base, n: ${n} }`).join('\n');
    const app = await bootFiles({
      'config/local.yaml': `base: &base { a: 1 }\n${uses}\ndeep: ${'['.repeat(90)}${']'.repeat(90)}`,
    });
    expect(app.config.k499).to.eql({ a: 1, n: 499 });
  });

  it('reads a quoted Windows path that ends in a backslash', async () => {
    const app = await bootFiles({ 'config/.env': 'A="C:\\data\\"\nB="b"\nC=\'C:\\new\\\'\nD=\'d\'' });
    expect(app.env).to.eql({ A: 'C:\\data\\', B: 'b', C: 'C:\\new\\', D: 'd' });
  });

  it("keeps the modules' wiring when a file's lines are commented out", async () => {
    const config = { serviceManager: { services: { guard: { attach(): void {} } } }, listeners: ['guard'] };
    const app = await bootFiles(
      { 'config/local.yaml': 'serviceManager:\nlisteners:\n  # - audit' },
      layers(config),
    );
    expect(app.config.listeners).to.eql(['guard']);
  });

  it('refuses a configDir that does not exist, and takes a URL', async () => {
    const dir = folder({ 'config/local.yaml': 'a: 1' });
    expect((await failure(boot({ configDir: join(dir, 'confg') }))).message).to.match(/confg does not exist/);
    expect((await boot({ configDir: pathToFileURL(join(dir, 'config')) })).config.a).to.equal(1);
  });

  it('lets the real environment beat .env files, and never writes to it', async () => {
    const app = await bootFiles(
      {
        '.env':
          'NODE_ENV=staging\nA=root\nB=root\nC=root\nD=root\nPURVEY_TEST_E=\'x # y\'\nF=a#b\nG="say \\"hi\\""',
        'config/.env.staging': 'B=staging\nC=staging',
        'config/.env.production': 'A=production',
        '.env.local': 'C = local',
      },
      { env: { D: 'real' } },
    );
    expect(app.environment).to.equal('staging');
    expect(app.env).to.include({
      A: 'root',
      B: 'staging',
      C: 'local',
      D: 'real',
      PURVEY_TEST_E: 'x # y',
      F: 'a#b',
      G: 'say "hi"',
    });
    expect(process.env).not.to.have.property('PURVEY_TEST_E');
  });

  it('names a value that JSON does not have', async () => {
    for (const word of ['NaN', 'Infinity', 'None']) {
      const { message } = await failure(bootFiles({ 'config/global.json': `{\n"rate": ${word} }` }));
      expect(message).to.include(`global.json:2: invalid JSON: JSON has no ${word}`);
    }
  });
});

describe('a large file on a small heap', () => {
  const { folder } = sandbox();
  const main = `import { bootstrap } from '${APPLICATION_URL}';
    await bootstrap({ configDir: 'config' }).then((app) => console.log(app.config.z.length), (error) => console.log(error.message));`;
  const outcomes = {
    'global.json': [`{"z":[${'100,'.repeat(200_000)}]}`, '200000'],
    'local.json': [`{"z":[${'[[1]],'.repeat(200_000)}]}`, 'config/local.json: it holds too many values'],
    'global.yaml': [`z: [${'100,'.repeat(200_000)}]`, 'config/global.yaml: it holds too many values'],
    'global.toml': [`z = [${'{},'.repeat(300_000)}]`, 'config/global.toml: it holds too many values'],
  } as const;

  for (const [name, [text, expected]] of Object.entries(outcomes)) {
    it(`gives "${expected}" for ${name}`, async () => {
      const cwd = folder({ [`config/${name}`]: text, 'main.js': main });
      const { stdout } = await promisify(execFile)(process.execPath, ['--max-old-space-size=64', 'main.js'], {
        cwd,
        env: {},
      });
      expect(stdout).to.include(expected);
    });
  }
});
