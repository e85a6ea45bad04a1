import { existsSync } from 'node:fs';
import { expect } from 'chai';
import { compilerErrors, TSCONFIG } from './support/compilers.js';
import { TSX, useSandbox } from './support/sandbox.js';

/** A small application that declares no type of a service by hand. Each of its services leaves a file when created. */
const FILES: Record<string, string> = {
  'package.json': '{ "name": "shop", "type": "module" }',
  'tsconfig.json': TSCONFIG,
  'purvey.config.ts': `
    import { shop } from './src/module.js';
    export default { modules: [shop], baseDir: import.meta.dirname, configDir: 'config' };`,
  'src/parts.ts': `
    import { writeFileSync } from 'node:fs';
    import { inject, injectable } from 'inversify';
    class Part { constructor() { writeFileSync('created', ''); } }
    export interface Sender { send(text: string): string }
    export class Clock extends Part { now() { return 0; } }
    export class Mailer extends Part {
      constructor(readonly host: string, readonly retries: number) { super(); }
      send(text: string) { return text; }
    }
    export class QuietMailer extends Part { send() { return ''; } }
    export class Pager extends Part { page(text: string) { return text; } }
    export class Invoices extends Part { constructor(readonly sender: Sender, readonly clock: Clock) { super(); } }
    export class Reminders extends Part { constructor(readonly clock: Clock, readonly sender: Sender) { super(); } }
    @injectable()
    export class Audit extends Part { constructor(@inject('clock') readonly clock: Clock) { super(); } }
    export class Guard extends Part { check() {} }
    export abstract class Exporter extends Part { abstract write(): string }
    export class Csv extends Exporter { write() { return 'csv'; } }`,
  'src/module.ts': `
    import { defineModule } from '@purvey/application';
    import { construct, setting } from '@purvey/service-manager';
    import { Audit, Clock, Exporter, Guard, Invoices, Mailer } from './parts.js';
    export const shop = defineModule({
      name: 'shop',
      config: {
        mail: { host: 'localhost', retries: 3 },
        serviceManager: {
          invokables: { clock: Clock, audit: Audit, guard: Guard },
          factories: {
            mailer: construct(Mailer, [setting('mail.host'), setting('mail.retries')]),
            invoices: construct(Invoices, ['sender', 'clock']),
            report: (services) => ({ of: services.get('invoices') }),
          },
          aliases: { sender: 'mailer' },
          pluginManagers: { exporters: { configKey: 'exporters', instanceOf: Exporter } },
        },
      },
    });`,
  'config/global.yaml': `
mail:
  retries: 5
listeners:
  - { service: guard, method: check, event: route }
serviceManager:
  invokables:
    spare: ../src/parts.js#QuietMailer
  factories:
    reminders:
      class: ../src/parts.js#Reminders
      inject: [clock, mailer]
exporters:
  invokables:
    csv: ../src/parts.js#Csv
`,
  'src/main.ts': `
    import { bootstrap } from '@purvey/application';
    import options from '../purvey.config.js';
    await using app = await bootstrap(options);
    await app.services.start({ all: true });
    console.log(app.services.get('reminders').sender.send('sent'), app.services.get('exporters').get('csv').write());`,
};

const [MODULE, PARTS, YAML, MAIN] = ['src/module.ts', 'src/parts.ts', 'config/global.yaml', 'src/main.ts'];

/** The mistake, where it is made, what it replaces with what, who must report it, and in which words. */
// prettier-ignore
const MISTAKES: [string, string, string, string, 'check' | 'tsc', string][] = [
  ['a misspelt name in a recipe', MODULE, "['sender', 'clock']", "['sender', 'clok']", 'check', 'Nothing provides "clok"'],
  ['a misspelt name in @inject', PARTS, "@inject('clock')", "@inject('clok')", 'check', 'Nothing provides "clok"'],
  ['a misspelt path in setting()', MODULE, 'mail.host', 'mail.hots', 'check', 'mail.hots'],
  ['a misspelt file in YAML', YAML, 'parts.js#Reminders', 'prats.js#Reminders', 'check', 'Cannot find "../src/prats.js#Reminders"'],
  ['a misspelt export in YAML', YAML, '#Reminders', '#Remindres', 'check', 'no export "Remindres"'],
  ["a misspelt name in a plain factory's get", MODULE, "get('invoices')", "get('invoice')", 'tsc', `'"invoice"' is not assignable`],
  ["a misspelt name in the application's get", MAIN, "get('reminders')", "get('reminder')", 'tsc', `'"reminder"' is not assignable`],
  ['a misspelt top-level key', YAML, 'listeners:', 'listners:', 'check', '"listners"'],
  ["a misspelt key in a module's section", YAML, 'retries:', 'retires:', 'check', '"mail.retires"'],
  ['arguments swapped in a recipe', MODULE, "['sender', 'clock']", "['clock', 'sender']", 'tsc', '"invoices, argument 1: clock"; gets: Clock; needs: Sender'],
  ["arguments swapped in YAML's inject", YAML, '[clock, mailer]', '[mailer, clock]', 'tsc', '"reminders, argument 1: mailer"; gets: Mailer; needs: Clock'],
  ['@inject of the wrong service', PARTS, "@inject('clock')", "@inject('mailer')", 'tsc', '"audit, argument 1: mailer"; gets: Mailer; needs: Clock'],
  ['an alias to the wrong service', MODULE, "sender: 'mailer'", "sender: 'clock'", 'tsc', '"invoices, argument 1: sender"; gets: Clock; needs: Sender'],
  ['a setting of the wrong type', YAML, 'retries: 5', 'retries: five', 'tsc', '"mailer, argument 2: the setting mail.retries"; gets: string; needs: number'],
  ['YAML that swaps in a class which does not fit', YAML, 'spare: ../src/parts.js#QuietMailer', 'mailer: ../src/parts.js#Pager', 'tsc', '"reminders, argument 2: mailer"; gets: Pager; needs: Sender'],
  ["a plugin that breaks its manager's contract", YAML, '#Csv', '#Pager', 'tsc', '"the plugin exporters/csv"; gets: Pager; needs: Exporter'],
];

describe('purvey types, purvey check --strict and tsc together', () => {
  const sandbox = useSandbox(FILES);
  afterEach(() => sandbox().write(FILES));

  async function examine() {
    const [types, check] = await Promise.all([
      sandbox().purvey('types'),
      sandbox().purvey('check', '--strict'),
    ]);
    const compiled = await compilerErrors(sandbox());
    expect(existsSync(sandbox().path('created')), 'a service was created').to.equal(false);
    return { types, check, compiled };
  }

  async function expectNoComplaint() {
    const { types, check, compiled } = await examine();
    expect(types).to.include({ code: 0, stderr: '' });
    expect(check).to.include({ code: 0, stderr: '' });
    expect(compiled).to.deep.equal(['', '']);
  }

  it('pass the correct application', expectNoComplaint);

  it('pass YAML that swaps in another class which does fit', async () => {
    sandbox().write({ [YAML]: FILES[YAML]!.replace('spare:', 'mailer:') });
    await expectNoComplaint();
  });

  for (const [mistake, file, right, wrong, reporter, words] of MISTAKES) {
    it(`catch ${mistake}`, async () => {
      expect(FILES[file]).to.include(right);
      sandbox().write({ [file]: FILES[file]!.replace(right, wrong) });
      const { check, compiled } = await examine();
      if (reporter === 'check') expect(check.code).to.equal(1);
      for (const report of reporter === 'check' ? [check.stdout] : compiled) expect(report).to.include(words);
    });
  }

  it('were given an application that runs, and that shows when a service is created', async () => {
    expect(await sandbox().node([TSX, MAIN])).to.include({ code: 0, stdout: 'sent csv\n' });
    expect(existsSync(sandbox().path('created'))).to.equal(true);
  });
});
