import {
  type EntityManager,
  type EntityName,
  EntityRepository,
  defineEntity,
  p,
  raw,
} from '@mikro-orm/postgresql';
import { type Clock, DAY } from '../clock.js';

const schema = defineEntity({
  name: 'Sale',
  repository: () => SaleRepository,
  properties: {
    id: p.integer().primary(),
    product: p.string(),
    cents: p.integer(),
    day: p.date().index(),
  },
});

export class Sale extends schema.class {}
schema.setClass(Sale);

export class SaleRepository extends EntityRepository<Sale> {
  constructor(
    em: EntityManager,
    entity: EntityName<Sale>,
    private readonly clock: Clock,
  ) {
    super(em, entity);
  }

  /** One entry for each of the last days in UTC, oldest first, those without sales included. */
  async daily({ days }: { days: number }): Promise<{ day: string; cents: number }[]> {
    const totals = await this.totals('day', days);
    return this.lastDays(days).map((day) => ({ day, cents: totals.get(day) ?? 0 }));
  }

  async byProduct({ days }: { days: number }): Promise<{ product: string; cents: number }[]> {
    return [...(await this.totals('product', days))].map(([product, cents]) => ({ product, cents }));
  }

  /** Sums by one column, largest first. */
  private async totals(column: 'day' | 'product', days: number): Promise<Map<string, number>> {
    const period = this.lastDays(days);
    const rows: { name: string; total: string }[] = await this.createQueryBuilder()
      .select([raw('??::text as name', [column]), raw('sum(cents) as total')])
      .where({ day: { $gte: period[0], $lte: period.at(-1) } })
      .groupBy(column)
      .orderBy([{ [raw('total')]: 'desc' }, { [column]: 'asc' }])
      .execute('all', false);
    return new Map(rows.map(({ name, total }) => [name, Number(total)]));
  }

  private lastDays(count: number): string[] {
    const now = this.clock.now().getTime();
    return Array.from({ length: count }, (_, i) =>
      new Date(now - (count - 1 - i) * DAY).toISOString().slice(0, 10),
    );
  }
}
