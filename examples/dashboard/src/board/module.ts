import { defineModule } from '@purvey/application';
import { construct } from '@purvey/service-manager';
import { accessModule } from '../access/module.js';
import { BoardController } from './board-controller.js';
import { Board } from './board.js';
import { Placement } from './placement.js';
import type { Widget } from './widget.js';

/** As an exported assertion, it also has the compiler hold every module's widgets to the interface. */
export function checkWidget(plugin: unknown): asserts plugin is Widget {
  if (typeof (plugin as Widget).show !== 'function') throw new TypeError('It has no show method.');
}

/** Owns the `widgets` manager and has no widget itself: any module adds its own under that key. */
export const boardModule = defineModule({
  name: 'board',
  requires: [accessModule],
  config: {
    orm: { entities: [Placement] },
    translations: { domains: ['widgets'] },
    serviceManager: { pluginManagers: { widgets: { configKey: 'widgets', validate: checkWidget } } },
    domainServices: {
      factories: { Board: construct(Board, ['widgets', 'visitor', 'permissions', 'language', 'logger']) },
    },
    controllers: { factories: { board: construct(BoardController, ['domain.Board', 'visitor', 'pages']) } },
    routes: {
      board: { path: '/', controller: 'board', action: 'show' },
      'board.add': { method: 'POST', path: '/widgets', controller: 'board', action: 'add' },
      'board.remove': { method: 'POST', path: '/widgets/:id/remove', controller: 'board', action: 'remove' },
    },
  },
});
