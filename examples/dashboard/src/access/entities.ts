import { defineEntity, p } from '@mikro-orm/postgresql';

const roleSchema = defineEntity({
  name: 'Role',
  properties: {
    name: p.string().primary(),
    parent: () => p.manyToOne(Role).mapToPk().nullable(),
  },
});

/** A role has its parent's rules, and its own override them. */
export class Role extends roleSchema.class {}
roleSchema.setClass(Role);

const ruleSchema = defineEntity({
  name: 'Rule',
  tableName: 'access_rule',
  properties: {
    id: p.integer().primary(),
    role: () => p.manyToOne(Role).mapToPk().deleteRule('cascade'),
    effect: p.enum(['allow', 'deny']),
    privilege: p.string(),
    resource: p.string(),
  },
});

/** For example: allow `analyst` to `view` `widget:revenue`. */
export class Rule extends ruleSchema.class {}
ruleSchema.setClass(Rule);
