import { statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { defineModule } from '@purvey/application';
import { construct, setting } from '@purvey/service-manager';

/** The part of the dashboard's widget context that this package uses. It does not import the application. */
interface WidgetContext {
  t(id: string, values?: Record<string, unknown>): string;
}

const GIGABYTE = 1e9;

/** Shows how full the disk under a folder is. */
export class DiskWidget {
  constructor(private readonly path: string) {}

  async show({ t }: WidgetContext): Promise<{ figure: string; caption: string; meter: number }> {
    const { bavail, blocks, bsize } = await statfs(this.path);
    return {
      figure: t('disk.free', { size: (bavail * bsize) / GIGABYTE }),
      caption: t('disk.total', { size: (blocks * bsize) / GIGABYTE }),
      meter: blocks === 0 ? 0 : 1 - bavail / blocks,
    };
  }
}

/** Adds a widget and its texts to managers that other modules own. */
export const diskWidgetModule = defineModule({
  name: 'disk-widget',
  config: {
    diskWidget: { path: '.' },
    widgets: { factories: { disk: construct(DiskWidget, [setting('diskWidget.path')]) } },
    translations: {
      sources: [{ loader: 'files', options: { directory: join(import.meta.dirname, '../locales') } }],
    },
  },
});
