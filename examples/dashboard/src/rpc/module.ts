import { defineModule } from '@purvey/application';
import { construct } from '@purvey/service-manager';
import { JSONRPCServer } from 'json-rpc-2.0';
import { accessModule } from '../access/module.js';
import { RpcController, RpcParseErrors } from './rpc-controller.js';
import { rpcServerFactory, rpcSettings } from './server-factory.js';

export const rpcModule = defineModule({
  name: 'rpc',
  requires: [accessModule],
  configSchema: { rpc: rpcSettings },
  config: {
    serviceManager: {
      // A manager of its own, so that the name in a URL can never be that of an application service.
      pluginManagers: {
        rpcServers: { instanceOf: JSONRPCServer, config: { abstractFactories: [rpcServerFactory] } },
      },
      invokables: { rpcParseErrors: RpcParseErrors },
    },
    listeners: [{ service: 'rpcParseErrors', method: 'answer', event: 'dispatch.error', priority: 100 }],
    controllers: { factories: { rpc: construct(RpcController, ['rpcServers']) } },
    routes: {
      rpc: { method: 'POST', path: '/rpc/:service', controller: 'rpc', action: 'call', meta: { api: true } },
    },
  },

  // An abstract factory hides its edges from `purvey check`, so the module checks them itself.
  check(app) {
    return Object.entries(app.config.rpc)
      .filter(([, { service }]) => !app.services.has(service))
      .map(([name, { service }]) => ({
        code: 'MISSING_DEPENDENCY',
        path: [`rpc.${name}`, service],
        message: `Nothing provides "${service}", which rpc.${name} names.`,
      }));
  },
});
