import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';

const FIXTURE = join(import.meta.dirname, 'fixtures/criteria-types.ts');
const OPTIONS: ts.CompilerOptions = {
  strict: true,
  noImplicitOverride: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2024.d.ts', 'lib.esnext.disposable.d.ts'],
  types: ['node'],
};

describe('the types of criteria', () => {
  const fixture = readFileSync(FIXTURE, 'utf8');
  let source = '';
  let version = 0;
  let service: ts.LanguageService;

  before(() => {
    service = ts.createLanguageService({
      ...ts.sys,
      useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
      getCompilationSettings: () => OPTIONS,
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      getScriptFileNames: () => [FIXTURE],
      getScriptVersion: (file) => String(file === FIXTURE ? version : 0),
      getScriptSnapshot: (file) =>
        ts.ScriptSnapshot.fromString(file === FIXTURE ? source : (ts.sys.readFile(file) ?? '')),
    });
  });
  after(() => service.dispose());

  function edit(text: string): void {
    source = text;
    version++;
  }

  function errors(): string[] {
    return service.getSemanticDiagnostics(FIXTURE).map(({ start, messageText }) => {
      const line = source.slice(0, start).split('\n').length;
      return `${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n').slice(0, 600)}`;
    });
  }

  it('accept every documented form, and reject a misspelt field or a wrong value', () => {
    edit(fixture);
    expect(errors()).to.deep.equal([]);
  });

  it('complete paths and operators, inside groups too', () => {
    for (const call of ["posts.find({ '|' })", "posts.find([anyOf({ id: 1 }, not({ '|' }))])"]) {
      edit(fixture + call.replace('|', ''));
      const completions = service.getCompletionsAtPosition(FIXTURE, fixture.length + call.indexOf('|'), {});
      const names = completions?.entries.map(({ name }) => name);
      expect(names, call).to.include.members([
        'title',
        'title like',
        'user.name not in',
        'comments.user.email',
      ]);
      expect(names).not.to.include.members(['user.greet']);
    }
  });

  it('give the entity of a subclass to generic code, and keep its repository typed', () => {
    edit(`
      import { EntityRepositoryType } from '@mikro-orm/core';
      import type { EntityRepository, QueryBuilder } from '@mikro-orm/postgresql';
      import { EntityService } from '@purvey/domain';
      declare class CarRepository extends EntityRepository<Car> { countVintage(): number }
      declare class Car { id: number; year: number; [EntityRepositoryType]?: CarRepository }
      class CarService extends EntityService<Car> {
        readonly entity = Car;
        override get repository(): CarRepository { return super.repository; }
      }
      class PlainService extends EntityService<Car> { readonly entity = Car; }
      declare function first<T extends object>(service: EntityService<T>): T;
      declare const cars: PlainService;
      const year: number = first(cars).year + first(new CarService()).year + cars.repository.countVintage();
      const car: PlainService extends EntityService<infer T> ? T : 'no entity' = new Car();
      cars.findByQuery((qb: QueryBuilder<Car, string>) => qb.where({ year }));
      // @ts-expect-error
      cars.findByQuery((qb) => qb.where({ yaer: year }));
    `);
    expect(errors()).to.deep.equal([]);
  });

  it('stay cheap on twelve entities that all refer to each other', () => {
    const names = Array.from({ length: 12 }, (_, index) => `E${index}`);
    const members = names.map(
      (name, index) => `f${index}: string; r${index}: ${index % 2 ? name : `Collection<${name}>`};`,
    );
    edit(`
      import type { Collection } from '@mikro-orm/core';
      import { anyOf, type EntityService } from '@purvey/domain';
      ${names.map((name) => `declare class ${name} { id: number; own${name}: number; ${members.join(' ')} }`).join('\n')}
      declare const service: EntityService<E0>;
      service.find(anyOf({ 'r1.r2.r3.r4.r5.r6.r7.f1 like': 'a%' }, { 'r3.id in': [1] }), { orderBy: { 'r1.f1': 'asc' } });
      // @ts-expect-error
      service.find({ 'r1.r2.r3.r4.r5.r6.r7.ownE6': 1 });
    `);
    expect(errors()).to.deep.equal([]);
    // Listing the paths to that depth would take some 900 million keys.
    expect(service.getProgram()!.getInstantiationCount()).to.be.within(1, 150_000);
  });
});
