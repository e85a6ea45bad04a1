import type { Widget, WidgetContent, WidgetContext } from '../board/widget.js';
import type { Tasks } from './tasks.js';

const SHOWN = 5;

export class TasksWidget implements Widget {
  constructor(private readonly tasks: Tasks) {}

  async show({ t }: WidgetContext): Promise<WidgetContent> {
    const open = await this.tasks.open();
    return {
      figure: String(open.length),
      caption: t('tasks.open', { count: open.length }),
      rows: open.slice(0, SHOWN).map(({ title, due }) => ({
        label: title,
        text: due ? t('tasks.due', { date: new Date(due) }) : '',
      })),
    };
  }
}
