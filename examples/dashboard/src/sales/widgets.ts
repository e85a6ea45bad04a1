import type { Widget, WidgetContent, WidgetContext } from '../board/widget.js';
import type { SaleRepository } from './sale.js';

const SHOWN = 5;

export class RevenueWidget implements Widget {
  constructor(
    private readonly sales: SaleRepository,
    private readonly days: number,
  ) {}

  async show({ t }: WidgetContext): Promise<WidgetContent> {
    const daily = await this.sales.daily({ days: this.days });
    return {
      figure: t('money', { amount: daily.reduce((sum, { cents }) => sum + cents, 0) / 100 }),
      caption: t('revenue.period', { count: this.days }),
      bars: daily.map(({ day, cents }) => ({
        label: t('revenue.day', { date: new Date(day) }),
        value: cents,
        text: t('money', { amount: cents / 100 }),
      })),
    };
  }
}

export class BestSellersWidget implements Widget {
  constructor(
    private readonly sales: SaleRepository,
    private readonly days: number,
  ) {}

  async show({ t }: WidgetContext): Promise<WidgetContent> {
    const products = (await this.sales.byProduct({ days: this.days })).slice(0, SHOWN);
    const best = Math.max(1, ...products.map(({ cents }) => cents));
    return {
      rows: products.map(({ product, cents }) => ({
        label: product,
        text: t('money', { amount: cents / 100 }),
        meter: cents / best,
      })),
    };
  }
}
