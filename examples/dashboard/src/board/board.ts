import { EntityService, InvalidInputError } from '@purvey/domain';
import type { PluginManager } from '@purvey/service-manager';
import type { Permissions } from '../access/permissions.js';
import type { Visitor } from '../accounts/visitor.js';
import type { Language } from '../i18n/language.js';
import type { Translate } from '../i18n/translator.js';
import { Placement } from './placement.js';
import type { Widget, WidgetContent } from './widget.js';

export interface Card {
  id: number;
  widget: string;
  title: string;
  content?: WidgetContent;
  problem?: 'unknown' | 'failed';
}

/** The signed-in user's widgets. */
export class Board extends EntityService<Placement> {
  readonly entity = Placement;
  protected override readonly defaultOrder = { id: 'asc' } as const;
  protected override readonly defaultFilters = { mine: (): object => ({ user: this.visitor.signedIn().id }) };

  constructor(
    // The manager rather than the widgets: none is built until a row asks for it. Its `get` cannot reach the
    // application's services, so a row that says "orm" is just another unknown widget.
    private readonly widgets: PluginManager<Widget>,
    private readonly visitor: Visitor,
    private readonly permissions: Permissions,
    private readonly language: Language,
    private readonly logger: { error(details: object, message: string): void },
  ) {
    super();
  }

  async cards(): Promise<Card[]> {
    const t = await this.language.open('widgets');
    const cards: Card[] = [];
    for (const { id, widget } of await this.getAll()) {
      if (!this.widgets.has(widget)) cards.push({ id, widget, title: widget, problem: 'unknown' });
      else if (await this.mayView(widget)) {
        cards.push({ id, widget, title: t(`${widget}.title`), ...(await this.fill(widget, t)) });
      }
    }
    return cards;
  }

  /** The widgets that the user may still add. Listing them builds none. */
  async choices(): Promise<{ widget: string; title: string }[]> {
    const t = await this.language.open('widgets');
    const placed = new Set((await this.getAll()).map(({ widget }) => widget));
    const choices = [];
    for (const widget of this.widgets.names().map(String)) {
      if (!placed.has(widget) && (await this.mayView(widget)))
        choices.push({ widget, title: t(`${widget}.title`) });
    }
    return choices;
  }

  async add(widget: unknown): Promise<void> {
    if (typeof widget !== 'string' || !this.widgets.has(widget)) {
      throw new InvalidInputError({ widget: ['There is no such widget.'] });
    }
    await this.permissions.demand(`widget:${widget}`, 'view');
    if (!(await this.exists({ widget }))) await this.create({ user: this.visitor.signedIn(), widget });
  }

  private mayView(widget: string): Promise<boolean> {
    return this.permissions.isAllowed(`widget:${widget}`, 'view');
  }

  private async fill(name: string, t: Translate): Promise<Pick<Card, 'content' | 'problem'>> {
    try {
      const widget = await this.widgets.getAsync(name);
      return { content: await widget.show({ t }) };
    } catch (err) {
      this.logger.error({ err, widget: name }, 'A widget failed.');
      return { problem: 'failed' };
    }
  }
}
