// What Purvey's own modules define in ways that no export shows: repositories, and domain services with no class.
import type { Application } from '@purvey/application';
import type { Name, Origin } from '@purvey/service-manager';
import type { Exports } from './exports.js';
import { quoted } from './syntax.js';
import type { Service, Wiring } from './wiring.js';

export const DOMAIN_LOADER = 'DomainServiceLoader';

/** Whether Purvey itself wrote a definition. It declares the types of those that are meant for use. */
export function isPurveys(origin: Origin | undefined): boolean {
  return /^(@purvey\/application|module (orm|domain|http|resources|openapi)|the entity .*)$/.test(
    origin?.source ?? '',
  );
}

/** Whether a service's code is the application's. Purvey defines the repositories, but from the application's classes. */
export function isApplications({ origin, manager }: Service): boolean {
  return !isPurveys(origin) || manager.label === 'repositories';
}

/** The plugin of `repositories` that builds a service such as `repository.Car`. */
export function repositoryBehind({ name, origin, kind }: Service, wiring: Wiring): Service | undefined {
  const [, qualified, entity] = (typeof name === 'string' && /^repository\.(([^.]+).*)$/.exec(name)) || [];
  if (qualified === undefined || kind === 'alias' || !isPurveys(origin)) return undefined;
  const plugins = wiring.pluginManagers.find(({ label }) => label === 'repositories')?.services;
  return plugins?.get(qualified) ?? plugins?.get(entity as string);
}

interface EntitySchema {
  meta?: { class?: unknown; className?: string };
}

interface OrmSection {
  entities?: unknown;
  connections?: Record<string, OrmSection | null>;
}

/** The entities of the stock repositories and stock domain services, which are generic in them. */
export class Entities {
  readonly #mapped: unknown[];
  readonly #served: Map<Name, unknown>;
  readonly #domain: string;

  private constructor(mapped: unknown[], served: Map<Name, unknown>, domain: string) {
    this.#mapped = mapped;
    this.#served = served;
    this.#domain = domain;
  }

  /** `domain` is the specifier of the domain package. */
  static async of(app: Application, domain: string): Promise<Entities> {
    const orm = app.config.orm as OrmSection | undefined;
    const mapped = [orm, ...Object.values(orm?.connections ?? {})].flatMap((each) => each?.entities ?? []);
    const served = new Map<Name, unknown>();
    const { entities = {} } = (app.config.domainServices ?? {}) as { entities?: object };
    for (const [key, written] of Object.entries(entities) as [string, unknown][]) {
      const entry =
        typeof written === 'string'
          ? await app.importFrom(written, ['domainServices', 'entities', key]).catch(() => undefined)
          : written;
      const entity = (entry as { entity?: unknown } | undefined)?.entity ?? entry;
      served.set(Array.isArray(entities) ? (nameOf(entity) ?? key) : key, entity);
    }
    return new Entities(mapped, served, domain);
  }

  /** For a stock service, its type, which is missing if its entity cannot be seen. For any other, nothing. */
  stock({ manager, name, source }: Service, exports: Exports): { type: string | undefined } | undefined {
    const generic = (type: string, entity: unknown): { type: string | undefined } => {
      const argument = entityType(entity, exports);
      return { type: argument && `${type}<${argument}>` };
    };
    if (manager.label === DOMAIN_LOADER && this.#served.has(name))
      return generic(`import(${quoted(this.#domain)}).EntityService`, this.#served.get(name));
    if (manager.label !== 'repositories' || !/^(Sql)?EntityRepository$/.test(nameOf(source) ?? ''))
      return undefined;
    const [entity, namesake] = new Set(
      this.#mapped.filter((each) => nameOf(each) === String(name).split('.')[0]),
    );
    return generic("import('@mikro-orm/postgresql').EntityRepository", namesake ? undefined : entity);
  }
}

function nameOf(entity: unknown): string | undefined {
  return typeof entity === 'function' ? entity.name : (entity as EntitySchema | undefined)?.meta?.className;
}

function entityType(entity: unknown, exports: Exports): string | undefined {
  const type = exports.typeOf(
    typeof entity === 'function' ? entity : (entity as EntitySchema | undefined)?.meta?.class,
  );
  if (type !== undefined) return `Instance<${type}>`;
  const schema = exports.typeOf(entity);
  return schema && `import('@mikro-orm/core').InferEntity<${schema}>`;
}
