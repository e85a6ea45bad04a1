import { EntityNotFoundError, InvalidInputError, Input } from '@purvey/domain';
import type { Locator } from '@purvey/service-manager';
import {
  JSONRPCErrorCode,
  JSONRPCErrorException,
  JSONRPCServer,
  createJSONRPCErrorResponse,
} from 'json-rpc-2.0';
import { z } from 'zod';

/** The config key `rpc`: for each name in a URL, the service behind it and a schema for each method's params. */
export const rpcSettings = z.record(
  z.string(),
  z.object({ service: z.string(), methods: z.record(z.string(), z.instanceof(z.ZodType)) }),
);

// JSON-RPC leaves -32000 to -32099 to the server.
const FORBIDDEN = -32003;
const NOT_FOUND = -32004;

/** The one abstract factory behind `/rpc/:service`. A name that the config does not list cannot be created. */
export const rpcServerFactory = {
  canCreate(services: Locator, name: unknown): boolean {
    return typeof name === 'string' && Object.hasOwn(services.get('config').rpc, name);
  },

  create(services: Locator, name: unknown): JSONRPCServer {
    const { service, methods } = services.get('config').rpc[name as string]!;
    const target = services.get(service) as Record<string, (params: unknown) => unknown>;
    const permissions = services.get('permissions');
    const logger = services.get('logger');

    const server = new JSONRPCServer({
      errorListener: (message, err) => void (explain(err) ?? logger.error({ err }, message)),
    });
    server.mapErrorToJSONRPCErrorResponse = (id, error) => {
      // The library's default would send the error's own message, which may hold SQL.
      const known =
        explain(error) ?? new JSONRPCErrorException('Internal error', JSONRPCErrorCode.InternalError);
      return createJSONRPCErrorResponse(id, known.code, known.message, known.data);
    };

    for (const [method, schema] of Object.entries(methods)) {
      if (typeof target[method] !== 'function')
        throw new TypeError(`"${service}" has no method "${method}".`);
      const input = new Input({ schema, convert: false });
      server.addMethod(method, async (params: unknown = {}) => {
        if (!(await permissions.isAllowed(`rpc:${name as string}.${method}`, 'call'))) {
          throw new JSONRPCErrorException('Forbidden', FORBIDDEN);
        }
        return target[method]!(await input.parse(params));
      });
    }
    return server;
  },
};

/** The JSON-RPC form of an error that is the caller's doing. */
function explain(error: unknown): JSONRPCErrorException | undefined {
  if (error instanceof JSONRPCErrorException) return error;
  if (error instanceof EntityNotFoundError) return new JSONRPCErrorException('Not found', NOT_FOUND);
  if (error instanceof InvalidInputError) {
    return new JSONRPCErrorException('Invalid params', JSONRPCErrorCode.InvalidParams, error.messages);
  }
  return undefined;
}
