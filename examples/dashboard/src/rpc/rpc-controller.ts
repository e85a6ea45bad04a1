import { type DispatchErrorEvent, type FastifyReply, type FastifyRequest, HttpError } from '@purvey/fastify';
import type { PluginManager } from '@purvey/service-manager';
import {
  JSONRPCErrorCode,
  type JSONRPCResponse,
  type JSONRPCServer,
  createJSONRPCErrorResponse,
} from 'json-rpc-2.0';
import { z } from 'zod';

const LARGEST_BATCH = 50;
const UNREADABLE = ['FST_ERR_CTP_INVALID_JSON_BODY', 'FST_ERR_CTP_EMPTY_JSON_BODY'];

// The library checks less than the specification asks, and throws on null.
const envelope = z.object({
  jsonrpc: z.literal('2.0'),
  method: z.string(),
  params: z.union([z.array(z.unknown()), z.looseObject({})]).optional(),
  id: z.union([z.string(), z.number(), z.null()]).optional(),
});

const invalidRequest = (data?: string) =>
  createJSONRPCErrorResponse(null, JSONRPCErrorCode.InvalidRequest, 'Invalid Request', data);

export class RpcController {
  constructor(private readonly servers: PluginManager<JSONRPCServer>) {}

  async call(request: FastifyRequest<{ Params: { service: string } }>, reply: FastifyReply): Promise<void> {
    const { service } = request.params;
    if (!this.servers.has(service)) throw new HttpError(404, 'There is no such service.');
    if (!/^application\/json\b/i.test(request.headers['content-type'] ?? '')) {
      throw new HttpError(415, 'Send application/json.');
    }
    const answer = await respond(this.servers.get(service), request.body);
    await (answer ? reply.send(answer) : reply.code(204).send());
  }
}

/** Gives null when there were only notifications. */
async function respond(
  server: JSONRPCServer,
  body: unknown,
): Promise<JSONRPCResponse | JSONRPCResponse[] | null> {
  const receive = (call: unknown) => {
    const { data } = envelope.safeParse(call);
    return data ? server.receive(data) : invalidRequest();
  };
  if (!Array.isArray(body)) return receive(body);
  if (body.length === 0 || body.length > LARGEST_BATCH)
    return invalidRequest(`A batch has 1 to ${LARGEST_BATCH} calls.`);

  // In turn, since the calls share the request's unit of work. The library would also unwrap a batch of one.
  const responses: JSONRPCResponse[] = [];
  for (const call of body) {
    const response = await receive(call);
    if (response) responses.push(response);
  }
  return responses.length > 0 ? responses : null;
}

/** Fastify refuses broken JSON before any action runs, so the parse error is a `dispatch.error` listener's to give. */
export class RpcParseErrors {
  async answer({ params: { route, error, reply } }: DispatchErrorEvent): Promise<void> {
    if (route?.name !== 'rpc' || !UNREADABLE.includes((error as { code?: string }).code ?? '')) return;
    await reply.code(200).send(createJSONRPCErrorResponse(null, JSONRPCErrorCode.ParseError, 'Parse error'));
  }
}
