import { defineEntity, p } from '@mikro-orm/postgresql';

const userSchema = defineEntity({
  name: 'User',
  tableName: 'account',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    passwordHash: p.string().hidden(),
    roles: p.array(),
  },
});

export class User extends userSchema.class {}
userSchema.setClass(User);

const sessionSchema = defineEntity({
  name: 'Session',
  properties: {
    // A hash, so that a copy of the database signs nobody in.
    tokenHash: p.string().primary(),
    user: () => p.manyToOne(User).deleteRule('cascade'),
    expiresAt: p.datetime(),
  },
});

export class Session extends sessionSchema.class {}
sessionSchema.setClass(Session);
