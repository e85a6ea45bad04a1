import { defineEntity, p } from '@mikro-orm/postgresql';
import { User } from '../accounts/entities.js';

const schema = defineEntity({
  name: 'Placement',
  properties: {
    id: p.integer().primary(),
    user: () => p.manyToOne(User).deleteRule('cascade'),
    /** A name in the `widgets` manager, or one that was there once. */
    widget: p.string(),
  },
  uniques: [{ properties: ['user', 'widget'] }],
});

/** One widget on one user's board. */
export class Placement extends schema.class {}
schema.setClass(Placement);
