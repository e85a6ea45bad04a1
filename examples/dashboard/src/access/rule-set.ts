import { type MongoAbility, createMongoAbility } from '@casl/ability';

interface RoleRow {
  name: string;
  parent?: string | null;
}

interface RuleRow {
  role: string;
  effect: 'allow' | 'deny';
  privilege: string;
  resource: string;
}

/** Every role's rules, as one CASL ability each. It knows no user, so all requests can share it. */
export class RuleSet {
  private readonly roles = new Map<string, { ancestors: string[]; ability: MongoAbility }>();

  constructor(roles: readonly RoleRow[], rules: readonly RuleRow[]) {
    const parents = new Map(roles.map(({ name, parent }) => [name, parent]));
    for (const { name } of roles) {
      const line = [name];
      for (let parent = parents.get(name); parent; parent = parents.get(parent)) {
        if (line.includes(parent)) throw new Error(`The role "${parent}" inherits from itself.`);
        line.unshift(parent);
      }
      // In CASL the last matching rule wins: so ancestors first, and within one role, allow before deny.
      const ordered = line.flatMap((role) =>
        ['allow', 'deny'].flatMap((effect) =>
          rules.filter((rule) => rule.role === role && rule.effect === effect),
        ),
      );
      const ability = createMongoAbility(
        ordered.map((rule) => ({
          action: rule.privilege,
          subject: rule.resource,
          inverted: rule.effect === 'deny',
        })),
      );
      this.roles.set(name, { ancestors: line.slice(0, -1), ability });
    }
  }

  /** With no matching rule the answer is no. Between unrelated roles deny wins, whatever their order. */
  allows(roleNames: readonly string[], resource: string, privilege: string): boolean {
    const held = roleNames.map((name) => {
      const role = this.roles.get(name);
      if (!role) throw new Error(`There is no role "${name}".`);
      return { name, ...role };
    });
    const verdicts = held
      // A role's descendant has already had the last word on its rules.
      .filter(({ name }) => !held.some(({ ancestors }) => ancestors.includes(name)))
      .flatMap(({ ability }) => ability.relevantRuleFor(privilege, resource) ?? []);
    return verdicts.length > 0 && verdicts.every((rule) => !rule.inverted);
  }
}
